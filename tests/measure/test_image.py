import numpy as np
import pytest
from scipy import ndimage, special

from photosite.measure.image import block_means, centroid, edge_width, psnr, rms_error


def test_block_means_leave_out_broken_blocks_and_keep_frames():
    image = np.arange(15).reshape(3, 5)
    assert block_means(image, 2, 2).tolist() == [[3, 5]]
    assert block_means([image, -image], 1, 3).tolist() == [[[1], [6], [11]], [[-1], [-6], [-11]]]
    assert (block_means(image, 1, 1) == image).all()


def test_errors_of_unsigned_images_do_not_wrap():
    image, reference = np.uint8([[0, 10]]), np.uint8([[3, 6]])
    assert rms_error(image, reference) == pytest.approx(12.5**0.5)
    assert psnr(image + 1, image, peak=255) == pytest.approx(48.1308)
    assert psnr(image, image) == np.inf


def test_edge_widths():
    x = np.arange(200.0)
    assert edge_width(x > 50) == pytest.approx(0.8)
    assert edge_width(5 - np.clip((x - 30) / 40, 0, 1)) == pytest.approx(32)
    gaussian = special.ndtr((x - 90.3) / 8)
    assert edge_width(np.tile(gaussian, (3, 1))) == pytest.approx(2.5631 * 8, rel=0.005)
    gaussian[10], gaussian[180] = 0.7, 0.2
    assert edge_width(gaussian) == pytest.approx(2.5631 * 8, rel=0.005)
    with pytest.raises(ValueError, match="not one edge"):
        edge_width([0, 1, 0])


def test_centroid():
    image = np.random.default_rng(1).random((5, 9))
    assert centroid(image) == pytest.approx(ndimage.center_of_mass(image))
    with pytest.raises(ValueError, match="no centroid"):
        centroid(np.zeros((2, 2)))

"""Every kind of file gives the light that was put in it, or a clear refusal."""

import os
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from photosite.errors import InputError
from photosite.sensors.scenes import open_scene

ROWS, COLS = 6, 10
RNG = np.random.default_rng(3)
RGB16 = RNG.integers(0, 2**16, (ROWS, COLS, 3), dtype=np.uint16)
ALPHA16 = RNG.integers(1, 2**16, (ROWS, COLS, 1), dtype=np.uint16)
RGB, ALPHA = (RGB16 >> 8).astype(np.uint8), (ALPHA16 >> 8).astype(np.uint8)
GREY, GREY16 = RGB[..., 0], RGB16[..., 0]
MOVIE = RNG.integers(0, 256, (3, ROWS, COLS), dtype=np.uint8)
PALETTE = RNG.integers(0, 256, (256, 3), dtype=np.uint8)


def linear(codes, white=255):
    value = np.asarray(codes) / white
    return np.where(value > 0.04045, ((value + 0.055) / 1.055) ** 2.4, value / 12.92)


def luminance(codes, white=255):
    return linear(codes, white) @ [0.2126, 0.7152, 0.0722]


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(samples, colour_type, extra=b"", size=(COLS, ROWS)):
    """A 16-bit PNG, written without any decoder's library."""
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in samples)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", *size, 16, colour_type, 0, 0, 0))
    data = header + extra + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    return lambda path: path.write_bytes(b"\x89PNG\r\n\x1a\n" + data)


def pillow(samples, mode=None, **options):
    def write(path):
        image = Image.fromarray(samples)
        if mode == "P":
            image.putpalette(PALETTE.tobytes())
        image.convert(mode).save(path, **options) if mode else image.save(path, **options)

    return write


def tiff(samples, **options):
    return lambda path: tifffile.imwrite(path, samples, **options)


def npy(array):
    return lambda path: np.save(path, array)


def animation(path, **options):
    first, *others = map(Image.fromarray, MOVIE)
    first.save(path, save_all=True, append_images=others, **options)


def light(path, time=0):
    return open_scene(path).at(time, ROWS, COLS)


Y8, Y16, A8, A16 = luminance(RGB), luminance(RGB16, 65535), ALPHA[..., 0] / 255, ALPHA16 / 65535
A16, L16 = A16[..., 0], linear(GREY16, 65535)
FLOATS = np.float32(Y8 * 40)
STILLS = {
    "grey.png": (pillow(GREY), linear(GREY)),
    "bilevel.png": (pillow(GREY > 99), GREY > 99),
    "colour.png": (pillow(RGB), Y8),
    "alpha.png": (pillow(np.dstack([RGB, ALPHA])), Y8 * A8),
    "grey alpha.png": (pillow(np.dstack([GREY, ALPHA])), linear(GREY) * A8),
    "palette é.png": (pillow(GREY, "P"), luminance(PALETTE[GREY])),
    "keyed.png": (
        pillow(GREY, "P", transparency=int(GREY[0, 0])),
        luminance(PALETTE[GREY]) * (GREY[0, 0] != GREY),
    ),
    "grey16.png": (png(GREY16, 0), L16),
    "keyed16.png": (
        png(GREY16, 0, chunk(b"tRNS", struct.pack(">H", GREY16[0, 0]))),
        L16 * (GREY16[0, 0] != GREY16),
    ),
    "colour16.png": (png(RGB16, 2), Y16),
    "grey_alpha16.png": (png(np.dstack([GREY16, ALPHA16]), 4), L16 * A16),
    "alpha16.png": (png(np.dstack([RGB16, ALPHA16]), 6), Y16 * A16),
    "linear.png": (png(GREY16, 0, chunk(b"gAMA", struct.pack(">I", 100_000))), GREY16 / 65535),
    "gamma22.png": (png(GREY16, 0, chunk(b"gAMA", struct.pack(">I", 45_455))), L16),
    "really_a_png.jpg": (pillow(RGB, format="PNG"), Y8),
    "colour.bmp": (pillow(RGB), Y8),
    "colour.webp": (pillow(RGB, lossless=True), Y8),
    "grey.gif": (pillow(GREY), linear(GREY)),
    "lzw.tif": (pillow(RGB, compression="tiff_lzw"), Y8),
    "fax.tif": (pillow(GREY > 99, compression="group4"), GREY > 99),
    "palette.tif": (pillow(GREY, "P"), luminance(PALETTE[GREY])),
    "cmyk.tif": (pillow(RGB, "CMYK"), Y8),
    "black_ink.tif": (
        tiff(np.dstack([0 * RGB, 255 - GREY]), photometric="separated"),
        linear(GREY),
    ),
    "alpha.tif": (pillow(np.dstack([RGB, ALPHA])), Y8 * A8),
    "multiplied.tif": (
        tiff(np.float32(np.dstack([Y8 * A8, A8])), photometric="minisblack", extrasamples=[1]),
        Y8 * A8,
    ),
    "colour16.tif": (tiff(RGB16, byteorder=">", compression="lzw", predictor=True), Y16),
    "planar.tif": (tiff(np.moveaxis(RGB16, 2, 0), photometric="rgb", planarconfig="separate"), Y16),
    "tiled_big.tif": (tiff(GREY16, tile=(16, 16), bigtiff=True), L16),
    "twelve_bits.tif": (tiff(GREY16 >> 4, bitspersample=12), linear(GREY16 >> 4, 4095)),
    "negative.tif": (tiff(255 - GREY, photometric="miniswhite"), linear(GREY)),
    "int32.tif": (tiff(np.int32(GREY16)), L16),
    "float.tif": (tiff(FLOATS), FLOATS),
    "float.npy": (npy(FLOATS), FLOATS),
    "fortran.npy": (npy(np.asfortranarray(FLOATS.astype(">f8"))), FLOATS),
    "half.npy": (npy(np.float16(FLOATS)), np.float16(FLOATS)),
    "colour.npy": (npy(RGB), Y8),
    "float_colour.npy": (npy(linear(RGB)), Y8),
    "grey16.npy": (npy(GREY16.astype(">u2")), L16),
    "int64.npy": (npy(np.int64(GREY)), linear(GREY)),
    "mask.npy": (npy(GREY > 99), GREY > 99),
}


@pytest.mark.parametrize("name", STILLS)
def test_a_still(name, tmp_path):
    write, expected = STILLS[name]
    write(tmp_path / name)
    scene = open_scene(str(tmp_path / name))
    assert (scene.name, scene.frames) == (name, 1)
    np.testing.assert_allclose(scene.at(0, ROWS, COLS), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.jpg", "RGB", {"progressive": True}),
        ("a.jpg", "CMYK", {}),
        ("a.jpg", "L", {}),
        ("a.mpo", "RGB", {"save_all": True, "append_images": [Image.new("RGB", (4, 4))]}),
        ("a.tif", "YCbCr", {"compression": "jpeg"}),
    ],
)
def test_mid_grey_is_a_fifth_of_white(name, mode, options, tmp_path):
    Image.new("RGB", (32, 16), (128, 128, 128)).convert(mode).save(tmp_path / name, **options)
    assert open_scene(tmp_path / name).frames == 1
    np.testing.assert_allclose(light(tmp_path / name), 0.2159, atol=0.004)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_orientation(orientation, suffix, tmp_path):
    path, exif = tmp_path / f"turned.{suffix}", Image.Exif()
    exif[274] = orientation
    Image.fromarray(GREY).save(path, exif=exif)
    if suffix == "tif":
        shown = Image.fromarray(GREY)
        shown.getexif()[274] = orientation
        expected = linear(ImageOps.exif_transpose(shown))
    else:
        with Image.open(path) as stored:
            expected = linear(ImageOps.exif_transpose(stored))
    np.testing.assert_allclose(open_scene(path).at(0, *expected.shape), expected)


def folder(path):
    path.mkdir()
    for name, frame in zip(["f2.png", "F10.TIF", "f100.png"], MOVIE, strict=True):
        Image.fromarray(frame).save(path / name)
    for name in ("._f2.png", "Thumbs.db", "notes.txt"):
        (path / name).write_text("not a frame")


def with_thumbnail(path):
    with tifffile.TiffWriter(path) as file:
        for frame in MOVIE:
            file.write(frame)
            file.write(frame[::2, ::2], subfiletype=1)


def with_cover(path):
    frames = list(map(Image.fromarray, MOVIE))
    Image.fromarray(GREY).save(path, save_all=True, append_images=frames, default_image=True)


MOVIE16 = np.stack([MOVIE * np.uint16(257)] * 3, axis=-1)
SEQUENCES = {
    "a.gif": animation,
    "a.png": animation,
    "cover.png": with_cover,
    "colour16.png": lambda path: path.write_bytes(imagecodecs.apng_encode(MOVIE16)),
    "a.tif": animation,
    "imagej.tif": tiff(MOVIE, imagej=True, metadata={"axes": "TYX"}),
    "thumbnails.tif": with_thumbnail,
    "grey.npy": npy(MOVIE),
    "colour.npy": npy(MOVIE16),
    "my frames": folder,
}


@pytest.mark.parametrize("name", SEQUENCES)
def test_a_sequence_in_any_order(name, tmp_path):
    SEQUENCES[name](tmp_path / name)
    scene = open_scene(tmp_path / name)
    assert scene.frames == 3
    for time, frame in [(2, 2), (0.99, 0), (1, 1), (70, 2), (-1, 0)]:
        np.testing.assert_allclose(scene.at(time, ROWS, COLS), linear(MOVIE[frame]))


def header_only(shape):
    def write(path):
        with path.open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)

    return write


def huge_tiff(path):
    tifffile.imwrite(path, GREY)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(60_000)


REFUSED = {
    "missing.png": (lambda path: None, "cannot be read: No such file"),
    "empty.png": (lambda path: path.touch(), "is empty"),
    "text.png": (lambda path: path.write_text("hello"), "not a picture.*PNG, JPEG"),
    "pipe.png": (os.mkfifo, "neither a file nor a folder"),
    "folder": (lambda path: path.mkdir(), "holds no pictures"),
    "large.png": (png(GREY16, 0, size=(10_000, 9_000)), "10,000 x 9,000 pixels"),
    "bomb.png": (png(GREY16, 0, size=(10**5, 10**5)), "too large. Allowed: 80,000,000"),
    "bomb.tif": (huge_tiff, "60,000 x 60,000"),
    "bomb.npy": (header_only((10**6, 10**6)), "header promises"),
    "long.npy": (npy(np.zeros((10_001, 2, 2), bool)), "10,000 frames"),
    "lab.tif": (tiff(RGB, photometric="cielab"), "CIELAB"),
    "nan.tif": (tiff(np.float32([[0, np.nan]])), "NaN"),
    "nan.npy": (npy([[[0, 1]], [[0, np.nan]]]), "frame 1: holds the value NaN"),
    "negative.npy": (npy([[0.5, -0.1]]), "-0.1"),
    "negative_integer.npy": (npy([[5, -3]]), "-3"),
    "infinite.npy": (npy([[0.5, np.inf]]), "inf"),
    "wide_integer.npy": (npy([[0, 10**6]]), "8 or 16 bits"),
    "pickled.npy": (npy(np.array([[{}, 1]], object)), "pickled"),
    "complex.npy": (npy([[1j, 0]]), "complex"),
    "words.npy": (npy([["a", "b"]]), "Allowed: floats"),
    "line.npy": (npy([1.0, 0]), r"shape \(2,\)"),
    "nothing.npy": (npy(np.zeros((0, 5))), r"shape \(0, 5\)"),
    "channels.npy": (npy(np.zeros((2, 5, 5, 7))), "1, 3 or 4 channels"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(name, tmp_path):
    write, message = REFUSED[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=message) as error:
        open_scene(tmp_path / name).check(ROWS, COLS)
    assert str(error.value).startswith(str(tmp_path / name))


WHOLE = {name: STILLS[name][0] for name in ("colour.png", "alpha16.png", "lzw.tif", "float.npy")}
WHOLE |= {name: SEQUENCES[name] for name in ("a.gif", "a.png", "a.tif", "imagej.tif", "grey.npy")}


@pytest.mark.parametrize("name", [*WHOLE, "a.jpg"])
def test_a_file_cut_anywhere_is_refused_or_still_whole(name, tmp_path, capfd):
    path = tmp_path / name
    WHOLE.get(name, pillow(RGB))(path)

    def frames():
        scene = open_scene(path)
        return [scene.at(time, ROWS, COLS).tolist() for time in range(scene.frames)]

    data, whole, refused = path.read_bytes(), frames(), 0
    for length in range(1, len(data), 5):
        path.write_bytes(data[:length])
        try:
            assert frames() == whole, length
        except InputError:
            refused += 1
    assert refused > len(data) / 10
    assert capfd.readouterr().err == ""


def test_a_folder_is_read_when_needed_and_blames_its_broken_file(tmp_path):
    folder(tmp_path / "frames")
    last = tmp_path / "frames/f100.png"
    last.write_bytes(last.read_bytes()[:60])
    scene = open_scene(tmp_path / "frames")
    assert scene.at(0, ROWS, COLS).any()
    with pytest.raises(InputError, match=r"f100\.png: is broken"):
        scene.check(ROWS, COLS)

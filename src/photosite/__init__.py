"""Smart CMOS image-sensor circuits on SKY130."""

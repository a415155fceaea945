"""Reading a converter's samples from the files that instruments and spreadsheets save."""

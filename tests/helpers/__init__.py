"""What several tests share: example data, random inputs, and ways to run our programs and the originals."""

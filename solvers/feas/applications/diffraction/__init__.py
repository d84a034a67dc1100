"""Images from diffraction patterns."""

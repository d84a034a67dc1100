"""The projector of tomography: line integrals of an image, with no stored matrix."""

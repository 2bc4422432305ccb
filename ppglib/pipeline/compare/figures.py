"""Telling a figure that shows something else from one that was only drawn or stored differently."""

import io
from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage

from ppglib.pipeline.compare.tolerance import Change

BLUR_PIXELS = 1.0
SHADES = 8  # of 255
SHARE_OF_CONTRAST = 0.4  # antialiasing alters a sharp edge by more shades than a faint one
MARGIN_PIXELS = 2  # by which a tight crop may differ


def compare(old: bytes, new: bytes) -> Change:
    """Two PNG files. Antialiasing, and a shift of one pixel, are rounding."""
    first, second = _pixels(old), _pixels(new)
    if np.array_equal(first, second):
        return Change.NONE
    extra = np.abs(np.subtract(first.shape[:2], second.shape[:2]))
    if extra.max() > MARGIN_PIXELS:
        return Change.REAL
    size = np.maximum(first.shape[:2], second.shape[:2])
    for shift in product(range(extra[0] + 1), range(extra[1] + 1)):
        one, other = (_blurred(_padded(image, size, shift)) for image in (first, second))
        allowed = SHADES + SHARE_OF_CONTRAST * _contrast(one, other)
        if (_standing_out(one, other) <= allowed).all() and (
            _standing_out(other, one) <= allowed
        ).all():
            return Change.ROUNDING
    return Change.REAL


def _pixels(content: bytes) -> np.ndarray:
    with Image.open(io.BytesIO(content)) as image:
        paper = Image.new("RGBA", image.size, "white")
        return np.asarray(Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB"))


def _padded(image: np.ndarray, size: np.ndarray, shift: tuple[int, ...]) -> np.ndarray:
    lacking = size - image.shape[:2]
    before = np.minimum(shift, lacking)
    return np.pad(image, [*zip(before, lacking - before, strict=True), (0, 0)], constant_values=255)


def _blurred(image: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(image.astype(np.float32), (BLUR_PIXELS, BLUR_PIXELS, 0))


def _contrast(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From the darkest to the lightest shade near each pixel, in either image."""
    lightest = ndimage.maximum_filter(np.maximum(one, other), (5, 5, 1))
    return lightest - ndimage.minimum_filter(np.minimum(one, other), (5, 5, 1))


def _standing_out(image: np.ndarray, other: np.ndarray) -> np.ndarray:
    """By how much each pixel is darker, or lighter, than all nine at its place in the other."""
    darker = ndimage.minimum_filter(other, (3, 3, 1)) - image
    return np.maximum(darker, image - ndimage.maximum_filter(other, (3, 3, 1)))

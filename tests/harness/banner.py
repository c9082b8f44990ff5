"""The banner, which lies over a cast for three seconds after its first picture, and again when there is news."""
import numpy as np

from .processes import wait_for

COLOUR = (0x1B, 0x2A, 0x47)


def beside(pixels):
    """An upright picture of a screen's shape, without the rows that it may cover."""
    return np.delete(pixels, slice(len(pixels) * 3 // 4, len(pixels) * 19 // 20), axis=0)


def find_redrawn(pictures):
    """As it comes or goes, a video.sink gets the last picture again. Returns the indices of such pictures, but of no
    exact repetition. The pictures are grey, and of any shape."""
    changed_rows, height = (pictures[1:] != pictures[:-1]).any(axis=2), pictures.shape[1]
    elsewhere = np.delete(changed_rows, slice(height // 4, height * 19 // 20), axis=1)
    return 1 + np.flatnonzero(changed_rows.any(axis=1) & ~elsewhere.any(axis=1))


def is_on(pixels):
    return (np.abs(pixels[len(pixels) * 3 // 4::2, ::2].astype(np.int16) - COLOUR).max(axis=2) < 12).mean() > 0.01


def wait_until_gone(look):
    """Call it as soon as a cast's first picture has been sent. `look` returns the screen's pixels."""
    wait_for(lambda: is_on(look()), "the banner")
    wait_for(lambda: not is_on(look()), "the banner to go")

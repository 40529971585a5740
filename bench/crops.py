"""Small parts of footage, where rate control is measured and the pictures' size does not matter."""

from mvrc._pictures.pixels import Margins, cut


def middle(footage, width, height):
    views, fps = footage
    rows, columns = views[0][0].y.shape
    left, top = (columns - width) // 4 * 2, (rows - height) // 4 * 2
    margins = Margins(left=left, top=top, right=columns - width - left, bottom=rows - height - top)
    return [[cut(frame, margins) for frame in view] for view in views], fps


def back_and_forth(footage, frames):
    views, fps = footage
    loops = [[*view, *view[::-1]] for view in views]
    return [[loop[frame % len(loop)] for frame in range(frames)] for loop in loops], fps

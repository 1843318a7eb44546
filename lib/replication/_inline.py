"""How a notebook turns a figure into an image. Drawing is much of a page's time."""

import io

import matplotlib.pyplot as plt
from IPython import get_ipython
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def draw_once() -> None:
    """By default pyplot's hook and ``savefig`` each draw a figure unseen, before it is shown."""
    shell = get_ipython()
    if shell is None or "inline" not in plt.get_backend():
        return
    # Loading the backend installs the hook and the formatter, so it must come first.
    plt.switch_backend(plt.get_backend())
    plt.uninstall_repl_displayhook()
    shell.display_formatter.formatters["image/png"].for_type(Figure, _png)


def _png(figure: Figure) -> bytes | None:
    """Never cropped: that would give each figure another width, and so another size of text."""
    if not (figure.axes or figure.lines):
        return None
    own = figure.canvas
    canvas = own if isinstance(own, FigureCanvasAgg) else FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()
    image, file = Image.frombytes("RGBA", size, pixels), io.BytesIO()
    if image.getchannel("A").getextrema() == (255, 255):
        image = image.convert("RGB")
    # Without the alpha channel, light compression gives as small a file in half the time.
    image.save(file, "png", compress_level=3)
    return file.getvalue()

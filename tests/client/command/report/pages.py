"""Reads the pages that the safegap command writes as a browser would."""

import html.parser
import re
import xml.etree.ElementTree as ElementTree

HOSTILE_NAME = "<script>alert('k_b&amp;')<\\script>\".csv"
TAGS = set("""html head meta link style title body h1 h2 h3 p b bdi sub div table tr th td figure
              figcaption svg g rect path circle text tspan marker""".split())


def write_drive(path, rows):
    lines = (",".join(map(str, row)) + "\n" for row in rows)
    path.write_text("time_s,mps,grade\n" + "".join(lines))
    return path


class Page(html.parser.HTMLParser):
    """A page that is checked, as it is read, to run nothing, fetch nothing and label its plots."""

    def __init__(self, path):
        super().__init__()
        source = path.read_text(encoding="utf-8")
        self.text = ""
        self.feed(source)
        assert not re.search(r"url\((?!#)|@import|\b(nan|inf)\b", source)
        figures = re.findall(r"<figure>(.*?)<figcaption>", source, re.DOTALL)
        self.plots = [plot for figure in figures for plot in plots_of(figure)]

    def handle_starttag(self, tag, attrs):
        assert tag in TAGS
        for name, value in attrs:
            assert not name.startswith("on") and name != "src"
            assert name != "href" or value == "data:,"

    def handle_data(self, data):
        self.text += data

    def plots_called(self, y_label):
        return [plot for plot in self.plots if plot.y_label == y_label]


def plots_of(svg):
    root = ElementTree.fromstring(svg.strip())
    # Rows of bars have labels within their axes, and no values to read back.
    return [Plot(group) for group in root
            if group.find("{*}svg") is not None and group.find("{*}svg/{*}text") is None]


class Plot:
    """One pair of axes, whose curves are read back through the labels of its ticks."""

    def __init__(self, group):
        self.y_label = "".join(group.find("{*}g/{*}text").itertext())
        assert re.search(r"\(.+\)$", self.y_label), "an axis names its unit"
        ticks = [(float(text.get("y")) - 4, float(text.text))
                 for text in group.findall("{*}text[@text-anchor='end']")]
        assert len(ticks) >= 2
        (low_pixel, low), (high_pixel, high) = ticks[0], ticks[-1]
        self.per_pixel = (high - low) / (low_pixel - high_pixel)
        self.curves = [
            [low + (low_pixel - float(y)) * self.per_pixel
             for y in re.findall(r"[-\d.]+", path.get("d"))[1::2]]
            for path in group.findall("{*}svg/{*}path[@fill='none']")]
        self.has_stripes = group.find("{*}svg/{*}path[@fill='#f0e442']") is not None

    def reaches_down_to(self, value, curve=0):
        return abs(min(self.curves[curve]) - value) < 0.3 * self.per_pixel

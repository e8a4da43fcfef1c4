"""Open a page as a reader would, with no network."""

from contextlib import contextmanager

PHONE = {"width": 390, "height": 844}
DESKTOP = {"width": 1280, "height": 800}
A4 = {"width": 680, "height": 1009}  # 210 by 297 mm, less margins of 15 mm
TOP = 50  # px from the window's top, within which a link has landed on its target


@contextmanager
def opened(browser, path, viewport, anchor=""):
    """The page, once it is typeset. A script's error, or a request to a server, fails the test."""
    faults = []
    with browser.new_page() as tab:
        tab.set_viewport_size(viewport)
        tab.on("pageerror", faults.append)
        tab.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        tab.goto(path.as_uri() + anchor)
        settle(tab)
        yield tab
    assert not faults


def settle(tab):
    """Until the page is typeset, and has answered the last change of its size."""
    tab.evaluate("measure.settled()")


def has_landed(tab):
    """Whether the target in the page's address is at the top of the window."""
    top = tab.evaluate("measure.landing()")
    return top is not None and 0 <= top <= TOP


def show(tab, viewport):
    """On a screen of this size, with every fold open."""
    tab.emulate_media(media="screen")
    tab.set_viewport_size(viewport)
    tab.evaluate("measure.setFolds(true)")
    settle(tab)


def lay_out_for_a4(tab):
    """As the browser does when it prints: it tells the page, and then lays it out afresh."""
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.emulate_media(media="print")
    tab.set_viewport_size(A4)

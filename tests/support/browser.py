"""A headless Chromium that can reach no host."""

import base64
import os
import re
import shutil

from selenium import webdriver

from support.processes import need

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def chromium():
    need("Chromium", shutil.which("chromium") and shutil.which("chromedriver"))
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def printed_pages(browser):
    return len(re.findall(rb"/Type\s*/Page\b", base64.b64decode(browser.print_page())))

"""Runs a generated Qt flowgraph through its own main(), and closes it as a user would.

Usage: watch_window.py SCRIPT WORDS. It prints each new headline of the dashboard and closes the
window at the one with WORDS. Without a dashboard it closes at the first verdict that has them.
"""

import gc
import runpy
import sys
from pathlib import Path

from PyQt5.QtCore import QTimer

script, words = Path(sys.argv[1]), sys.argv[2]
module = runpy.run_path(str(script))


class Watched(module[script.stem]):
    def __init__(self):
        super().__init__()
        self.seen = [""]
        if not hasattr(self, "dashboard"):
            self.verdict.listeners.append(lambda event: self.seen.append(str(event)))
        self.watch = QTimer(self, timeout=self.look)
        self.watch.start(100)
        gc.collect()

    def look(self):
        if hasattr(self, "dashboard"):
            headline = self.dashboard.widget().banner.headline
            if headline != self.seen[-1]:
                self.seen.append(headline)
                print(headline)
        if any(words in text or text.startswith("ENDED") for text in self.seen):
            self.close()


module["main"](Watched)

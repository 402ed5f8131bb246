"""A job on a thread of its own, which never touches Blender's data."""
import threading
from typing import Any


class Job(threading.Thread):
    """Once it has ended, it has `samples` or an `error`."""

    def __init__(self, server: str, keywords: dict[str, Any]) -> None:
        super().__init__(daemon=True)
        self.server, self.keywords = server, keywords
        self.status = "Uploading"
        self.samples: Any = None
        self.error = ""
        self._cancelled = threading.Event()
        self._cancel_on_server: Any = None

    def run(self) -> None:
        try:
            import nesots  # Here, so that the add-on loads without it and can say so.
        except ImportError as error:
            self.error = f"Install the nesots package for Blender's Python: {error}"
            return
        try:
            with nesots.Client(self.server or None) as client:
                job = client.submit("mesh", **self.keywords)
                self._cancel_on_server = lambda: nesots.Client(self.server or None).cancel(job)
                if self._cancelled.is_set():
                    client.cancel(job)
                self.samples = client.download(client.wait(job, self._show))
                client.delete(job)  # The scene holds the result, and each stroke makes another.
        except nesots.Error as error:
            self.error = "" if self.samples is not None else str(error)
        except Exception as error:
            self.error = f"The add-on failed: {error!r}"
            raise

    def cancel(self) -> None:
        """Returns at once."""
        self._cancelled.set()
        if self._cancel_on_server:
            threading.Thread(target=self._cancel_on_server, daemon=True).start()

    def _show(self, stage: str, fraction: float) -> None:
        self.status = f"{stage.capitalize()}: {fraction:.0%}"

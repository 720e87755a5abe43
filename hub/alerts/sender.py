"""One target, reached through Apprise."""

import logging
from pathlib import Path
from urllib.parse import quote

from ...core.errors import InputError
from .settings import Target


class Sender:
    """Raises `InputError` for an address that Apprise can't use. No error shows the address."""

    def __init__(self, target: Target) -> None:
        import apprise

        # Its own lines would repeat at every retry. A failure's cause is returned by `send`.
        library_log = logging.getLogger("apprise")
        library_log.propagate = False
        asset = apprise.AppriseAsset(
            async_mode=False, app_id="minequake", image_url_mask="", image_url_logo=""
        )
        service = apprise.Apprise.instantiate(target.url.strip(), asset=asset)
        if service is None:
            raise InputError(
                f"the url of the target {target.name!r} is not one that Apprise can use. Write it "
                "like mailto://HOST:25?from=a@example.org&to=b@example.org or json://HOST/PATH, "
                "with any @, / or # in a password as %40, %2F or %23."
            )
        self._takes_files = bool(service.attachment_support)
        self._apprise = apprise.Apprise(service, asset=asset)

    def send(self, title: str, text: str, urgent: bool, attachment: Path | None = None) -> str:
        """Empty if the target accepted it, and otherwise the cause."""
        attached = attachment and self._takes_files and attachment.is_file()
        result = self._apprise.notify(
            body=text,
            title=" ".join(title.split()),
            notify_type="warning" if urgent else "info",
            body_format="text",
            attach=f"file://{quote(str(attachment))}" if attached else None,
        )
        if result:
            return ""
        return " ".join(entry.message for entry in result.logs())[:300] or "It was not accepted."

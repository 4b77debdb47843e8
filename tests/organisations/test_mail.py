import smtplib
from unittest import mock

from django.utils import timezone, translation

from organisations.mail import queue_mail, send_pending
from organisations.models import OutgoingMail


def test_a_mail_has_both_languages_and_a_subject_cannot_add_a_header(db, mailoutbox):
    queue_mail(["a@example.no"], lambda: ("Hei\r\nBcc: b@example.no", f"in {translation.get_language()}"))
    assert "in nb" not in OutgoingMail.objects.get().sealed_body

    assert send_pending() == 1
    [mail] = mailoutbox
    assert (mail.subject, mail.recipients()) == ("Hei Bcc: b@example.no", ["a@example.no"])
    assert mail.body == "in nb\n\n----\n\nin en"
    assert send_pending() == 0


def test_a_failed_send_is_tried_again_later(db, mailoutbox):
    queue_mail(["a@example.no"], lambda: ("Hei", "Hei"))
    with mock.patch("django.core.mail.EmailMessage.send", side_effect=smtplib.SMTPServerDisconnected):
        assert send_pending() == 0
    assert send_pending() == 0

    OutgoingMail.objects.update(next_attempt=timezone.now())
    assert send_pending() == 1
    assert len(mailoutbox) == 1

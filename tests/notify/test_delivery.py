import base64
import hashlib
import hmac
import threading

import pytest

from locowatch.jobs.channels import JOB as CHANNELS
from locowatch.model.errors import LocowatchError
from locowatch.model.notice import Attachment
from locowatch.notify import pruning, webhook
from locowatch.notify.message import Message
from locowatch.store import outbox
from locowatch.store.deliveries import claim_next
from locowatch.store.tables.notifications import deliveries, notices
from tests.support.certificates import Certificates
from tests.support.processes import wait_for
from tests.support.receivers import URL_SECRET, WEBHOOK_SECRET, WebhookServer, text_of
from tests.support.web import client_for


def channels(depot):
    return {
        each["id"]: each for each in client_for(depot).get("/api/v1/notifications/channels").json()["items"]
    }


def test_a_webhook_is_signed_as_the_manual_says(depot, hook):
    hook.url = hook.url.replace("//", "//depot:p%40ss@") + "?key=1"
    depot.notify(hook.channel())
    depot.post("a")
    depot.run()
    [(path, headers, body)] = hook.requests
    signed = headers["Locowatch-Timestamp"].encode() + b"." + body
    expected = hmac.new(WEBHOOK_SECRET.encode(), signed, hashlib.sha256).hexdigest()
    assert headers["Locowatch-Signature"] == f"v1={expected}"
    assert int(headers["Locowatch-Timestamp"]) == depot.now_ms // 1000
    assert headers["Locowatch-Id"] == Message.model_validate_json(body).id
    assert headers["Authorization"] == "Basic " + base64.b64encode(b"depot:p@ss").decode()
    assert path == f"/hook/{URL_SECRET}?key=1"


def test_a_redirect_is_not_followed(depot, hook):
    hook.answer = lambda _: 307
    depot.notify(hook.channel())
    depot.post("a")
    depot.run()
    assert len(hook.requests) == 1
    assert "redirects" in channels(depot)["hook"]["problem"]


def test_https_needs_a_trusted_certificate(depot, tmp_path, monkeypatch):
    certificates = Certificates(tmp_path / "tls")
    with WebhookServer(certificates.server) as hook:
        depot.notify(hook.channel())
        depot.post("a")
        depot.run()
        assert channels(depot)["hook"]["problem"] == "the server's certificate is not trusted"
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates.client.ca_file))
        depot.run(1)
        assert len(hook.messages) == 1


def test_retries_back_off_and_keep_their_id(depot, hook):
    hook.answer = lambda _: 503
    depot.notify(hook.channel())
    depot.post("a")
    depot.run()
    for attempts, pause_s in enumerate([1, 2, 4, 8, 16, 32, 64, 120, 120], 1):
        depot.run(pause_s - 1)
        assert len(hook.requests) == attempts
        depot.run(1)
    hook.answer = lambda _: 200
    depot.run(120)
    depot.run(120)
    assert len(hook.messages) == 1
    assert len({request.body for request in hook.requests}) == 1


def test_a_burst_during_a_short_outage_does_not_lengthen_the_pause(depot, hook):
    hook.answer = lambda _: 503
    depot.notify(hook.channel())
    for number in range(8):
        depot.post(f"a{number}")
        depot.run()
    hook.answer = lambda _: 200
    depot.run(1)
    assert len(hook.messages) == 8


def test_a_pause_set_before_the_clock_stepped_back_holds_up_no_later_message(depot, hook):
    hook.answer = lambda _: 503
    depot.notify(hook.channel())
    depot.post("before")
    depot.run()
    depot.now_ms -= 3_600_000
    depot.post("after")
    depot.run()
    hook.answer = lambda _: 200
    depot.run(2)
    assert [message["title"] for message in hook.messages] == ["Title after"]


def test_a_message_that_is_always_refused_holds_up_no_other(depot, hook):
    hook.answer = lambda message: 400 if message["title"] == "Title bad" else 200
    depot.notify(hook.channel())
    depot.post("bad")
    for _ in range(9):
        depot.run(120)
    depot.post("good")
    depot.run()
    assert [message["title"] for message in hook.messages] == ["Title good"]


def test_a_stalled_channel_holds_up_no_other_and_no_second_server_sends_too(depot, hook):
    go_on = threading.Event()
    with WebhookServer() as slow:
        slow.answer = lambda _: go_on.wait(60) and 200
        depot.notify(slow.channel("slow"), hook.channel())
        depot.post("a")
        depot.notifier.step()
        wait_for(lambda: hook.messages and slow.requests)
        other = depot.another_notifier()
        for _ in range(10):
            depot.now_ms += 4000
            depot.notifier.step()
            other.step()
            assert not other.dispatcher.busy
        depot.now_ms += 300_000
        assert channels(depot)["slow"]["state"] == "slow"
        go_on.set()
        depot.run()
        assert len(slow.requests) == len(hook.requests) == 1


def test_a_server_that_does_not_answer_is_given_up_on(depot, hook, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.05)
    go_on = threading.Event()
    hook.answer = lambda _: go_on.wait(60) and 200
    depot.notify(hook.channel())
    depot.post("a")
    depot.run()
    go_on.set()
    assert channels(depot)["hook"]["problem"] == "no answer in time"


def test_the_claim_of_a_killed_server_lapses(depot, hook):
    hook.answer = lambda _: 503
    depot.notify(hook.channel())
    depot.post("a")
    depot.run()
    hook.answer = lambda _: 200
    depot.now_ms += 1000
    with depot.ledger.write() as tx:
        assert claim_next(tx, "hook", depot.now_ms)
    depot.run(9)
    assert hook.messages == []
    depot.run(1)
    assert len(hook.messages) == 1


def test_dead_channels_show_everywhere_and_their_urls_nowhere(depot, hook, mail, log):
    hook.stop()
    mail.stop()
    depot.notify(hook.channel(), mail.channel())
    assert {each["state"] for each in channels(depot).values()} == {"unused"}
    depot.post("a")
    depot.run()
    for each in channels(depot).values():
        assert (each["state"], each["problem"], each["waiting"]) == (
            "failing",
            "the connection was refused",
            1,
        )
    health = CHANNELS.make(depot.job_context)
    with pytest.raises(LocowatchError, match=r"Channel hook is failing.*Channel mail is failing") as raised:
        health()
    listed = client_for(depot).get("/api/v1/notifications/deliveries?state=waiting&channel=mail")
    assert [(each["title"], each["attempts"]) for each in listed.json()["items"]] == [("Title a", 1)]
    stored = b"".join(path.read_bytes() for path in depot.site.config.data_dir.glob("ledger*"))
    shown = f"{raised.value} {listed.text} {channels(depot)} {log.getvalue()} {depot.site.config!r} {stored}"
    assert URL_SECRET not in shown
    assert WEBHOOK_SECRET not in shown

    hook.start()
    mail.start()
    depot.run(1)
    health()
    assert len(hook.messages) == len(mail.mails) == 1
    assert {(each["state"], each["waiting"]) for each in channels(depot).values()} == {("ok", 0)}


def test_text_stays_text_in_a_mail(depot, mail):
    depot.notify(mail.channel())
    text = "<b>Šarūnas</b> & co\n.\nC:\\new"
    depot.post("a", title="ТЭП70\r\nBcc: other@depot.example\x00", text=text)
    depot.run()
    depot.post("b", title="=?utf-8?q?hidden?=")
    depot.run()
    first, second = mail.mails
    assert first["Subject"].rstrip("\ufffd") == "ТЭП70 Bcc: other@depot.example"
    assert first["Bcc"] is None
    assert first.get_content_type() == "text/plain"
    assert text_of(first).replace("\r\n", "\n").startswith(text)
    assert "utf-8?q?hidden" in second["Subject"]
    assert set(mail.recipients) == {"fitter@depot.example"}


def test_text_is_escaped_where_the_url_asks_for_html(depot, mail):
    depot.notify({"id": "mail", "url": mail.channel()["url"] + "&format=html"})
    depot.post("a", text="<b>bold</b>")
    depot.run()
    assert "&lt;b&gt;bold" in mail.mails[0].get_body(("html",)).get_content()


def test_a_mistyped_address_does_not_bring_the_others_repeats(depot, mail):
    mail.unknown = {"typo@depot.example"}
    depot.notify(mail.channel(to="typo@depot.example,fitter@depot.example"))
    depot.post("a")
    for _ in range(3):
        depot.run(60)
    assert mail.recipients == ["fitter@depot.example"]
    assert "refused a recipient" in channels(depot)["mail"]["problem"]
    mail.unknown = set()
    depot.run(60)
    assert mail.recipients == ["fitter@depot.example", "typo@depot.example"]


def test_an_attachment_is_kept_until_every_channel_has_it(depot, hook, mail):
    content = bytes(range(256))
    mail.stop()
    depot.notify(hook.channel(), mail.channel())
    depot.post("a", "advisory", kind="fuel_report", attachment=Attachment("kuras-spalį.xlsx", content))
    depot.run()
    depot.run(30)
    depot.upkeep()
    mail.start()
    depot.run(30)
    [attached] = mail.mails[0].iter_attachments()
    assert (attached.get_filename(), attached.get_content()) == ("kuras-spalį.xlsx", content)
    assert base64.b64decode(hook.messages[0]["attachment"]["content_base64"]) == content
    depot.upkeep()
    assert depot.rows(notices)[0].attachment is None


def test_an_oversize_attachment_is_left_out_and_said_so(depot, hook, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_ATTACHMENT_BYTES", 3)
    depot.notify(hook.channel())
    depot.post("a", attachment=Attachment("big.xlsx", b"1234"))
    depot.run()
    assert hook.messages[0]["attachment"] is None
    assert "big.xlsx is too large" in hook.messages[0]["text"]


def test_the_outbox_keeps_to_its_limits_and_gives_up_critical_messages_last(depot, hook, monkeypatch):
    monkeypatch.setattr(pruning, "MAX_WAITING_PER_CHANNEL", 2)
    monkeypatch.setattr(pruning, "MAX_SPENT", 3)
    hook.stop()
    depot.notify(hook.channel(), routes=[{"to": ["hook"], "group_seconds": 0}])
    for id in "abcd":
        depot.post(id, "critical" if id == "a" else "warning")
        depot.run(1)
    depot.upkeep()
    assert {row.title for row in depot.rows(deliveries) if row.state == "waiting"} == {"Title a", "Title d"}
    assert [row.id for row in depot.rows(notices)] == ["b", "c", "d"]
    depot.now_ms += 8 * 86_400_000
    depot.upkeep()
    assert (channels(depot)["hook"]["waiting"], channels(depot)["hook"]["dropped"]) == (0, 4)
    depot.now_ms += 400 * 86_400_000
    depot.upkeep()
    assert depot.rows(deliveries) == depot.rows(notices) == []

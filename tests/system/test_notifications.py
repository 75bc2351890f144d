from contextlib import ExitStack

from locowatch.model.times import format_iso, system_clock
from tests.support.processes import wait_for
from tests.support.receivers import URL_SECRET, WEBHOOK_SECRET, MailServer, WebhookServer, text_of
from tests.support.system import Installation


def test_mail_and_webhook_arrive_though_both_were_down_and_the_server_was_killed(tmp_path):
    mail, hook = MailServer(), WebhookServer()
    start_ms = system_clock() - 90_000
    rows = [f"{format_iso(start_ms + row * 1000)},{1798 + row % 3},{92 + row % 2}" for row in range(90)]
    (tmp_path / "log.csv").write_text("\n".join(["time,engine_speed_rpm,oil_pressure_kpa", *rows]))

    with Installation(tmp_path, external=False, unit_class="tep70m") as system, ExitStack() as receivers:

        def states():
            return [channel["state"] for channel in system.items("/notifications/channels")]

        def healthy():
            return system.http.get("/healthz").json()["parts"]["channels"]

        # The channels come into the config of a running server.
        system.config["notifications"] = {"channels": [mail.channel(), hook.channel()]}
        system.register()
        wait_for(lambda: states() == ["unused", "unused"], "the channels")
        agent = system.agent("u1", "--replay", tmp_path / "log.csv")
        assert agent.wait() == 0, agent.output
        wait_for(lambda: states() == ["failing", "failing"] and not healthy(), "the failures")
        ids = {each["channel"]: each["id"] for each in system.items("/notifications/deliveries")}

        system.server.kill()
        system.server.start()
        receivers.enter_context(mail)
        receivers.enter_context(hook)
        wait_for(lambda: states() == ["ok", "ok"] and healthy(), "the deliveries")

        [alarm] = system.items("/alarms")
        [message], [letter] = hook.messages, mail.mails
        assert (message["id"], message["notices"][0]["alarm"]["id"]) == (ids["hook"], alarm["id"])
        for part in (ids["mail"], alarm["evidence"], f"{system.url}/alarms/{alarm['id']}"):
            assert part in text_of(letter)
        assert "the connection was refused" in system.server.output
        assert URL_SECRET not in system.server.output
        assert WEBHOOK_SECRET not in system.server.output

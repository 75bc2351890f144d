import time
from contextlib import ExitStack

from locowatch.model.times import format_iso, system_clock
from tests.support.processes import wait_for
from tests.support.receivers import URL_SECRET, WEBHOOK_SECRET, MailServer, WebhookServer, text_of
from tests.support.system import Installation


def replay_low_oil_pressure(system):
    start_ms = system_clock() - 90_000
    rows = [f"{format_iso(start_ms + row * 1000)},{1798 + row % 3},{92 + row % 2}" for row in range(90)]
    (system.folder / "log.csv").write_text("\n".join(["time,engine_speed_rpm,oil_pressure_kpa", *rows]))
    return system.agent("u1", "--replay", system.folder / "log.csv")


def test_mail_and_webhook_arrive_though_both_were_down_and_the_server_was_killed(tmp_path):
    mail, hook = MailServer(), WebhookServer()
    with Installation(tmp_path, external=False, unit_class="tep70m") as system, ExitStack() as receivers:

        def states():
            return [channel["state"] for channel in system.items("/notifications/channels")]

        def healthy():
            return system.http.get("/healthz").json()["parts"]["channels"]

        # The channels come into the config of a running server.
        system.config["notifications"] = {"channels": [mail.channel(), hook.channel()]}
        system.register()
        wait_for(lambda: states() == ["unused", "unused"], "the channels")
        agent = replay_low_oil_pressure(system)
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


def test_an_orderly_stop_lets_the_message_under_way_finish(tmp_path):
    with WebhookServer() as hook, Installation(tmp_path, external=False, unit_class="tep70m") as system:

        def stop_the_server_and_answer_late(_):
            hook.answer = lambda _: 204
            system.server.popen.terminate()
            time.sleep(2)
            return 204

        hook.answer = stop_the_server_and_answer_late
        system.config["notifications"] = {"channels": [hook.channel()]}
        system.register()
        wait_for(lambda: system.items("/notifications/channels"), "the channel")
        replay_low_oil_pressure(system)
        assert system.server.wait() == 0
        system.server.start()
        assert [each["state"] for each in system.items("/notifications/deliveries")] == ["sent"]
        assert len(hook.requests) == 1

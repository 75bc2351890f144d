import pytest
import yaml
from click.testing import CliRunner

from locowatch.cli.main import cli
from tests.support.receivers import URL_SECRET, WEBHOOK_SECRET

HOOK = {"id": "hook", "webhook": {"url": "http://127.0.0.1/", "secret": WEBHOOK_SECRET}}


def run(tmp_path, notifications, *arguments):
    path = tmp_path / "fleet.yaml"
    path.write_text(yaml.safe_dump({"notifications": notifications}))
    return CliRunner().invoke(cli, [str(path) if each == "FILE" else each for each in arguments])


def webhook(url, secret=WEBHOOK_SECRET):
    return {"channels": [{"id": "a", "webhook": {"url": url, "secret": secret}}]}


def route(**keys):
    return {"channels": [HOOK], "routes": [{"to": ["hook"], **keys}]}


@pytest.mark.parametrize(
    ("notifications", "problem"),
    [
        ({"channels": [{"id": "a", "url": f"nope://{URL_SECRET}"}]}, "channels[0].url: Apprise cannot"),
        ({"channels": [{"id": "a", "url": f"tgram://{URL_SECRET}"}]}, "channels[0].url: Apprise cannot"),
        ({"channels": [{"id": "a"}]}, "either 'url' or 'webhook'"),
        ({"channels": [HOOK, HOOK]}, "stands twice"),
        (webhook(f"ftp://127.0.0.1/{URL_SECRET}"), "http:// or https://"),
        (webhook(f"http://127.0.0.1:{URL_SECRET}/"), "http:// or https://"),
        (webhook(f"http://127.0.0.1/a {URL_SECRET}"), "without spaces"),
        (webhook("http://127.0.0.1/", secret=URL_SECRET), "at least 16"),
        (route(to=["hok"]), "did you mean 'hook'"),
        (route(escalate=[{"after_minutes": 5, "to": ["boss"]}]), "escalate[0].to: unknown channel"),
        (route(depots=["west"]), "unknown depot"),
        (route(classes=["tep71"]), "routes[0].classes"),
        (route(kinds=["alarms"]), "routes[0].kinds"),
        (route(quiet_hours={"start": "22:00", "end": "22:00"}), "must differ"),
        ({"digest_at": "25:00"}, "such as 06:30"),
    ],
)
def test_check_names_the_mistake_and_no_secret(tmp_path, log, notifications, problem):
    result = run(tmp_path, notifications, "check", "FILE")
    assert result.exit_code == 1
    assert problem in result.output
    assert URL_SECRET not in result.output + log.getvalue()


def test_the_test_command_reports_each_channel(tmp_path, hook, mail):
    config = {"channels": [hook.channel(), mail.channel()]}
    result = run(tmp_path, config, "notify", "test", "-c", "FILE")
    assert (result.exit_code, result.output) == (0, "hook: sent\nmail: sent\n")
    assert hook.messages[0]["type"] == "test"
    assert mail.mails[0]["Subject"] == "Locowatch test message"

    mail.stop()
    result = run(tmp_path, config, "notify", "test", "-c", "FILE")
    assert (result.exit_code, result.output) == (1, "hook: sent\nmail: FAILED: the connection was refused\n")
    assert run(tmp_path, config, "notify", "test", "-c", "FILE", "hook").exit_code == 0
    assert "did you mean 'hook'" in run(tmp_path, config, "notify", "test", "-c", "FILE", "hok").output


def test_the_test_command_fails_without_channels(tmp_path):
    result = run(tmp_path, {}, "notify", "test", "-c", "FILE")
    assert result.exit_code == 1
    assert "has no channel" in result.output


def test_a_service_that_answers_with_an_error_is_a_failure(tmp_path, hook):
    hook.answer = lambda _: 401
    config = {"channels": [{"id": "chat", "url": hook.url.replace("http", "json")}]}
    result = run(tmp_path, config, "notify", "test", "-c", "FILE")
    assert result.output == "chat: FAILED: the service answered with HTTP status 401\n"

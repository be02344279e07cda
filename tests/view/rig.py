"""A client of the view that a command of ours has started."""

import http.client
import json
import re

from live.rig import wait_for


class View:
    def __init__(self, started):
        self.command = started

        def address():
            assert started.process.poll() is None, started.stderr
            return re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)\n", started.stderr)

        found = wait_for(address, "the view's address")
        self.url, self.port, self.token = found[0].strip(), int(found[1]), found[2]

    def request(self, method, path, body=None, headers=None, token=None):
        """The status and the text of the answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        query = f"?token={self.token}" if token is None else token
        try:
            connection.request(method, path + query, body, headers or {})
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def post(self, what, **body):
        status, text = self.request("POST", f"/api/{what}", json.dumps(body))
        assert status == 200, text
        return json.loads(text)

    @property
    def state(self):
        return json.loads(self.request("GET", "/api/state")[1])

    def wait_until_silent(self, *cells):
        """Until these cells, and no others, have no channel. Gives the assignment."""

        def reached():
            held = self.state["assignment"]
            return {cell for cell, on in held.items() if not on} == {*cells} and held

        return wait_for(reached, f"only {cells} to be silent")

    def wait_until(self, time):
        wait_for(lambda: self.state["time_s"] >= time, f"{time} s")

    def stop(self):
        self.post("stop")
        return self.command.result()


def struck(result):
    return [(fault["kind"], fault["cells"]) for fault in result["faults"]]

"""Runs Ansible's commands in the shell that tsdeploy has open, so Ansible never connects to a host itself."""

import base64
import json
import os
import socket

from ansible.errors import AnsibleError
from ansible.plugins.connection import ConnectionBase

DOCUMENTATION = """
name: tsdeploy
short_description: Use the connection that tsdeploy has open
description: Each command is one line of JSON on a Unix socket, and so is its reply.
author: tsdeploy
options:
  task:
    description: The number of the task, which tells tsdeploy its user and its environment.
    type: int
    default: 0
    vars:
      - name: tsdeploy_task
  pipelining:
    description: Send a module on standard input, so that its arguments are in no file on the host.
    type: bool
    default: true
"""


class Connection(ConnectionBase):
    transport = "tsdeploy"
    has_pipelining = True

    def _connect(self):
        self._connected = True
        return self

    def close(self):
        self._connected = False

    def _ask(self, **request):
        with socket.socket(socket.AF_UNIX) as relay:
            relay.connect(os.environ["TSDEPLOY_RELAY"])
            relay.sendall(json.dumps(dict(request, task=self.get_option("task"))).encode() + b"\n")
            reply = json.load(relay.makefile("rb"))
        return reply["status"], base64.b64decode(reply["stdout"]), reply["stderr"].encode()

    def _transfer(self, **request):
        status, stdout, stderr = self._ask(**request)
        if status != 0:
            raise AnsibleError("cannot transfer a file: %s" % stderr.decode())
        return stdout

    def exec_command(self, cmd, in_data=None, sudoable=True):
        return self._ask(command=cmd, input=base64.b64encode(in_data or b"").decode())

    def put_file(self, in_path, out_path):
        self._transfer(put=os.path.abspath(in_path), to=out_path)

    def fetch_file(self, in_path, out_path):
        content = self._transfer(fetch=in_path)
        with open(out_path, "wb") as target:
            target.write(content)

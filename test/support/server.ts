/**
 * Serves a folder of a host on its loopback, and gives the URL. Below `cgi-bin/`, `cut` promises more than it sends,
 * `moved` leads to `file`, and `named` has a name of its own for what it sends.
 */
export async function serve(host, folder, port) {
  await host.sh(`mkdir -p ${folder}/cgi-bin; cd ${folder}/cgi-bin
    script() { printf '#!/bin/sh\\nprintf "%s"\\n' "$2" > $1; chmod +x $1; }
    script cut 'Content-Length: 1000\\r\\n\\r\\nhalf'
    script moved 'Status: 302 Found\\r\\nLocation: /file\\r\\n\\r\\n'
    script named 'Content-Disposition: attachment; filename=../given.txt\\r\\n\\r\\nnamed'
    systemd-run --quiet busybox httpd -f -p 127.0.0.1:${port} -h ${folder}
    curl --silent --retry 20 --retry-delay 1 --retry-connrefused 127.0.0.1:${port} > /dev/null`);
  return `http://127.0.0.1:${port}`;
}

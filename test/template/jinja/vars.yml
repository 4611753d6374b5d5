name: web
port: 8080
ratio: 0.5
whole: 2.0
version: 1.10
octal: 0644
minutes: 1:30
big: 123456789012345678901
exponent: 1e3
truth: yes
falsehood: off
nothing:
empty: ""
date: 2030-01-02
words: [pear, Apple, fig, apple]
numbers: [3, 1, 2]
ports: { 8443: https, 80: http, "25": smtp }
accents: "Zoë's café ✓ 😀"
path: /srv/app/config.tar.gz
lines: "one\n\ntwo\n"
users:
  - { name: ann, uid: 1001, admin: true, team: Ops, keys: [a, b] }
  - { name: bob, uid: 1002, admin: false, team: dev, keys: [] }
  - { name: cy, uid: 999, team: ops, shell: /bin/zsh, keys: [c] }
base: &base { z: 1, a: { x: [1] } }
merged:
  own: 2
  <<: *base
tree:
  - { name: a, children: [{ name: b, children: [{ name: c }] }] }
  - { name: d }
config:
  title: "It's: #1"
  text: "two\nlines"
  long: "word word word word word word word word word word word word word word word word word word word word end"
  looks:
    [
      "yes",
      "1.0",
      "",
      "null",
      "0644",
      "- a",
      "a: b",
      " lead",
      "tab\there",
      "2030-01-02",
      "é",
      "😀",
      "*x",
      "a,b",
      "http://h:1/p",
    ]
  nested: { list: [{ a: 1, b: [1, 2] }, [], {}, [[1], [2]]], none: null, float: 1.0e+20 }
derived: "{{ name }}:{{ port }}"
typed: "{{ numbers }}"
divided: "{{ 6 / 2 }}"
blank: "{% if false %}x{% endif %}"
block: |
  {{ name }}
unsafe: !unsafe "{{ name }}"
app: { home: /srv/app, data: "{{ app.home }}/data", token: "{{ not_set }}" }
apps: [{ name: a, token: "{{ not_set }}" }, { name: b }]
broken: "{{ .Names }}"
optional: "{{ not_set | default(omit) }}"

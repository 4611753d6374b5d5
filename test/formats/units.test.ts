import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatEnvFile } from "../../src/formats/env-file.js";
import { applyMode } from "../../src/formats/mode.js";
import { unitName, unitSourceAt } from "../../src/formats/quadlet/names.js";
import { describeServices } from "../../src/formats/quadlet/unit-set.js";
import { formatUnit } from "../../src/formats/unit-data.js";
import { UnitFile } from "../../src/formats/unit-file.js";
import { hostileText } from "../support/text.js";

describe("unit files", () => {
  test("continuations, comments, repeats and resets follow systemd", () => {
    const unit = UnitFile.parse("[A]\nK=1\nK=\nK = two \\\n# aside\n  three\n; K=no\n[B]\nK=other\n[A]\nK=4");
    expect(unit.all("A", "K")).toEqual(["two  three", "4"]);
    expect(unit.last("B", "K")).toBe("other");
  });

  test("the parser takes any text", () => {
    fc.assert(fc.property(hostileText, (text) => UnitFile.parse(`[S]\n${text}\n\n[T]\nK=v`).last("T", "K") === "v"));
  });

  test("words given as data are read back as they were, and never start a new line", () => {
    fc.assert(
      fc.property(
        fc.array(
          hostileText.filter((word) => word !== "" && word !== ";"),
          { minLength: 1 },
        ),
        (words) => {
          const unit = UnitFile.parse(formatUnit({ Container: { Exec: words } }));
          expect(unit.settings).toHaveLength(1);
          expect(unit.words("Container", "Exec").map((word) => word.replace(/([%$])\1/g, "$1"))).toEqual(words);
        },
      ),
    );
  });

  test("the two words that the generator would lose go as variables of the service", () => {
    expect(formatUnit({ Container: { Exec: ["find", "", ";"] } })).toBe(
      "[Container]\nExec=find ${TSDEPLOY_EMPTY} ${TSDEPLOY_SEMICOLON}\n\n[Service]\nEnvironment=TSDEPLOY_EMPTY=\nEnvironment=TSDEPLOY_SEMICOLON=;\n",
    );
  });

  test("a dollar is doubled for Podman's command line, and not for systemd's own Environment", () => {
    const Environment = { MOTD: "100% $afe" };
    expect(formatUnit({ Container: { Environment, Volume: ["%h/a:/a", "b:/b"] }, Service: { Environment } })).toBe(
      '[Container]\nEnvironment="MOTD=100%% $$afe"\nVolume=%h/a:/a\nVolume=b:/b\n\n[Service]\nEnvironment="MOTD=100%% $afe"\n',
    );
  });

  test.each([{ Image: "a\nUser=0" }, { Image: "a\\" }, { "Bad key": "a" }, { Image: { a: 1 } }])(
    "%j is refused",
    (Container) => {
      expect(() => formatUnit({ Container })).toThrow(/Image|Bad key/);
    },
  );
});

describe("Quadlet sets", () => {
  const Q = "/etc/containers/systemd";

  test("only what the system's manager reads is a unit", () => {
    expect(unitSourceAt(`${Q}/sub/a.container`)).toMatchObject({ quadlet: true, name: "a.container", dropIn: false });
    expect(unitSourceAt("/etc/systemd/system/a.service.d/x.conf")).toMatchObject({
      quadlet: false,
      name: "a.service",
      dropIn: true,
    });
    for (const path of [
      `${Q}/a.env`,
      `${Q}/users/1000/a.container`,
      "/opt/a.container",
      "/etc/systemd/system/x/a.service",
    ]) {
      expect(unitSourceAt(path)).toBeUndefined();
    }
  });

  test("services get their names, inputs and pods from units and drop-ins", () => {
    const services = describeServices(
      new Map([
        [`${Q}/shop.pod`, "[Pod]"],
        [
          `${Q}/web.container`,
          "[Container]\nPod=shop.pod\nEnvironmentFile=web.env\nVolume=/srv/a:/a:Z\nVolume=named:/b\nVolume=/:/host",
        ],
        [`${Q}/web.container.d/more.conf`, "[Container]\nServiceName=front\nMount=type=bind,src=%E/b,dst=/b"],
        ["/etc/systemd/system/job.service", "[Service]\nType=oneshot\nEnvironmentFile=-/etc/job"],
        ["/etc/systemd/system/job.timer", "[Timer]"],
      ]),
    );
    expect([...services.keys()]).toEqual(["shop-pod.service", "front.service", "job.service", "job.timer"]);
    expect(services.get("front.service")).toMatchObject({
      pod: "shop-pod.service",
      reads: [`${Q}/web.env`, "/srv/a", "/etc/b"],
    });
    expect(services.get("job.service")).toMatchObject({ oneShot: true, triggered: true, reads: ["/etc/job"] });
  });

  test("a unit's name is completed as systemctl does, and a glob is no name", () => {
    expect(["app", "app.v2", "a.timer", "pg@17-main"].map(unitName)).toEqual([
      "app.service",
      "app.v2.service",
      "a.timer",
      "pg@17-main.service",
    ]);
    for (const name of ["a*", "a b", "a@.service"]) expect(() => unitName(name)).toThrow("not the name of a unit");
  });
});

test("env files are plain for Podman and quoted for systemd", () => {
  expect(formatEnvFile({ A: 'x "y" $z', N: 1 }, "podman")).toBe('A=x "y" $z\nN=1\n');
  expect(formatEnvFile({ A: 'x "y" $z', N: 1 }, "systemd")).toBe('A="x \\"y\\" \\$z"\nN=1\n');
  expect(() => formatEnvFile({ A: "x\nB=1" }, "podman")).toThrow("line break");
  expect(() => formatEnvFile({ "A=B": "x" }, "podman")).toThrow("no valid name");
});

test.each([
  ["644", 0, false, 0o644],
  ["2750", 0, true, 0o2750],
  ["u=rw,go=r", 0o4777, false, 0o644],
  ["a+X", 0o644, false, 0o644],
  ["a+X", 0o644, true, 0o755],
  ["g+s,o-rwx", 0o775, true, 0o2770],
])("mode %s on %d", (mode, before, directory, after) => {
  expect(applyMode(mode, before, directory)).toBe(after);
});

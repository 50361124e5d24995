"""Small SUMO scenarios, and what the tests ask of each run."""

import subprocess
import sys

QUIET = "--no-warnings"
TRUCK = '<vType id="truck" length="16.5" maxSpeed="25" minGap="5" accel="1" speedDev="0" %s/>'


def command(*words, **options):
    return subprocess.run([sys.executable, "-B", "-m", "safegap.sumo", *words], text=True,
                          capture_output=True, **options)


def write_road(folder, routes, *, grade=0.0, middle='type="priority"', extra="", ballistic=True):
    """A single lane of 600 m and another after it, at a constant grade."""
    (folder / "n.xml").write_text(f"""<nodes><node id="a" x="0" y="0" z="100"/>
        <node id="b" x="600" y="0" z="{100 + 600 * grade}" {middle}/>
        <node id="c" x="1200" y="0" z="{100 + 1200 * grade}"/></nodes>""")
    (folder / "e.xml").write_text("""<edges><edge id="ab" from="a" to="b" speed="30"/>
        <edge id="bc" from="b" to="c" speed="30"/></edges>""")
    return _write(folder, '<route id="r" edges="ab bc"/>' + routes, extra, ballistic)


def write_network(folder, nodes, edges, routes, *, extra="", ballistic=False):
    """`nodes` maps each ID to x, y and more attributes. An edge "ab" leads from "a" to "b"."""
    (folder / "n.xml").write_text("<nodes>%s</nodes>" % "".join(
        f'<node id="{name}" x="{x}" y="{y}" {" ".join(more)}/>'
        for name, (x, y, *more) in nodes.items()))
    (folder / "e.xml").write_text("<edges>%s</edges>" % "".join(
        f'<edge id="{name}" from="{name[0]}" to="{name[1]}" {more}/>'
        for name, more in edges.items()))
    return _write(folder, routes, extra, ballistic)


def _write(folder, routes, extra, ballistic):
    subprocess.run(["netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "net.xml", "--precision", "6",
                    "--xml-validation", "never"], cwd=folder, check=True, capture_output=True)
    (folder / "r.xml").write_text(f"<routes>{routes}</routes>")
    (folder / "a.xml").write_text(f"<additional>{extra}</additional>")
    (folder / "road.sumocfg").write_text(f"""<configuration><net-file value="net.xml"/>
        <route-files value="r.xml"/><additional-files value="a.xml"/><end value="200"/>
        {'<step-method.ballistic value="true"/>' * ballistic}</configuration>""")
    return folder / "road.sumocfg"


def write_emergency(folder, ballistic=True):
    """A truck that follows a car closely down a hill, and the car stops at 8 m/s²."""
    return write_road(folder, TRUCK % 'tau="1"' + """
        <vType id="car" maxSpeed="22" decel="8" emergencyDecel="8" apparentDecel="4" sigma="0"/>
        <vehicle id="car" type="car" route="r" depart="0" departPos="130" departSpeed="20">
          <stop lane="bc_0" endPos="400" duration="30"/></vehicle>
        <vehicle id="truck" type="truck" route="r" depart="0" departSpeed="20"/>""", grade=-0.055,
                      ballistic=ballistic)


def assert_the_model_held(report):
    assert (report.promises_withdrawn, report.lead_jumps, report.leads_beyond_limits,
            report.speed_overrides, report.position_overrides,
            report.collisions_under_promise) == (0, 0, 0, 0, 0, 0)

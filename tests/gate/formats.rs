//! The formats other than JSON and SARIF, and that a user's text stays text in each.

use crate::support::{Project, RACY, SAFE};

const ODD_NAME: &str = "a<b>&\"c\",%0A\n::x\x1b[31m.kpl";
const ODD_TEXT: &str = "</td><script>alert(1)</script> ]]> \x1b[2J \u{202e} ##[error]";

fn odd_project() -> Project {
    let source = RACY.replace(":= lid;", &format!(":= lid; // {ODD_TEXT}"));
    Project::with(&[(ODD_NAME, &source)])
}

#[test]
fn people_see_both_accesses_under_their_lines() {
    let run = Project::with(&[("a.kpl", RACY)]).run("a.kpl").exits(1);
    run.says("defect[race]: read-write race on `tile[")
        .says("[a.kpl:5:5]")
        .says(" 5 │     tile[lid] := lid;\n   ·     ────┬────\n")
        .says(" 6 │     out[lid] := tile[3 - lid];\n   ·                 ──────┬──────\n");
}

#[test]
fn every_quoted_line_is_the_source_s_own() {
    let filler = |count| "    // filler\n".repeat(count);
    for (before, between) in [(0, 3), (0, 40), (100, 3), (100, 24), (100, 25), (100, 40)] {
        let source = RACY
            .replace("    tile[lid]", &(filler(before) + "    tile[lid]"))
            .replace("    out[lid]", &(filler(between) + "    out[lid]"));
        let run = Project::with(&[("a.kpl", &source)]).run("a.kpl").exits(1);
        let run = run.says("│     tile[lid] := lid;").says("│     out[lid] := tile[3 - lid];");
        for (number, text) in run.stdout.lines().filter_map(|line| line.split_once(" │ ")) {
            let Ok(number) = number.trim().parse::<usize>() else { continue };
            assert_eq!(source.lines().nth(number - 1), Some(text), "{}", run.stdout);
        }
    }
}

#[test]
fn a_very_long_line_is_cut_around_its_label() {
    let padded = RACY.replace("tile[3 - lid]", &format!("{}tile[3 - lid]", " ".repeat(100_000)));
    let run = Project::with(&[("a.kpl", &padded)]).run("a.kpl").exits(1).says("tile[3 - lid]");
    assert!(run.stdout.len() < 4000);
}

#[cfg(unix)]
#[test]
fn no_format_passes_control_characters_on() {
    let project = odd_project();
    for format in ["human", "json", "sarif", "junit", "github", "html"] {
        let run = project.run(&format!(". --format {format}")).exits(1);
        assert!(!run.stdout.contains(['\x1b', '\u{202e}']), "{format}");
    }
    assert_eq!(project.json(".").table(&["file"]), [ODD_NAME]);
}

#[cfg(unix)]
#[test]
fn junit_is_well_formed_and_counts_each_outcome() {
    let project = odd_project();
    project
        .write("allowed.kpl", RACY.replace(":= lid;", ":= lid; // kplverify: allow race -- <ok>"));
    project.write("safe.kpl", SAFE);
    project.write("wrong.kpl", "main {");
    let xml = project.run(". --format junit").exits(2).stdout;
    let document = roxmltree::Document::parse(&xml).expect("well-formed XML");
    let totals = ["tests", "failures", "errors", "skipped"];
    let totals = totals.map(|name| document.root_element().attribute(name).expect("a total"));
    assert_eq!(totals, ["4", "1", "1", "1"]);
    let element = |name| document.descendants().find(|it| it.has_tag_name(name)).expect("one");
    assert!(element("failure").text().expect("details").contains("<script>alert(1)</script> ]]>"));
    assert!(element("skipped").attribute("message").expect("a reason").contains("<ok>"));
}

#[cfg(unix)]
#[test]
fn github_marks_both_lines_and_takes_no_command_from_the_source() {
    let output = odd_project().run(". --format github").exits(1).stdout;
    let lines: Vec<&str> = output.lines().collect();
    let file = "file=a<b>&\"c\"%2C%250A%0A%3A%3Ax␛[31m.kpl";
    for (annotation, line) in lines.iter().zip([5, 6]) {
        assert!(
            annotation.starts_with("::error title=kplverify%3A defect[race] main,"),
            "{output}"
        );
        assert!(annotation.contains(&format!("{file},line={line},")), "{annotation}");
    }
    let token = lines[2].strip_prefix("::stop-commands::").expect("the log is fenced");
    assert_eq!(lines.last(), Some(&format!("::{token}::").as_str()));
}

#[cfg(unix)]
#[test]
fn the_page_stands_alone_and_shows_the_collision() {
    let page = odd_project().run(". --format html").exits(1).stdout;
    for outside in ["<script", "src=", "href=", "url(", "<b>&"] {
        assert!(!page.contains(outside), "{outside}");
    }
    assert!(page.contains("&lt;script&gt;alert(1)"));
    assert!(page.contains("<mark class=\"first\">tile[lid]</mark>"));
    assert!(page.contains("<mark class=\"second\">tile[3 - lid]</mark>"));

    // Thread t writes element t and reads element 3 - t.
    let rows = page.lines().filter(|line| line.starts_with("<tr><th scope=\"row\""));
    let letters = |row: &str| {
        let cells = row.split("</td>").filter(|cell| cell.contains("<td"));
        cells.map(|cell| cell.chars().last().filter(|&it| it != '>').unwrap_or('.')).collect()
    };
    assert_eq!(rows.map(letters).collect::<Vec<String>>(), ["W..R", ".WR.", ".RW.", "R..W"]);
    assert_eq!(page.matches(" collision\">").count(), 3, "two cells and the key");
}

#[test]
fn one_run_writes_several_formats_even_when_it_fails() {
    let project = Project::with(&[("a.kpl", RACY)]);
    project.run(". --report html=out/a.html --report junit=a.xml").exits(1).says("defect[race]");
    assert!(project.read("out/a.html").starts_with("<!DOCTYPE html>"));
    assert!(project.read("a.xml").contains("failures=\"1\""));
    project.write("kplverify.toml", "nonsense");
    project.run(". --report junit=a.xml").exits(2);
    assert!(project.read("a.xml").contains("errors=\"1\""));
}

#[test]
fn one_execution_is_never_shown_as_a_proof() {
    let project = Project::with(&[("a.kpl", SAFE)]);
    for format in ["sarif", "junit", "github"] {
        let run = project.run(&format!("run a.kpl --on interpreter --format {format}")).exits(0);
        assert!(!run.says("passed").stdout.contains("verified\""), "{format}");
    }
    project.run("run a.kpl --on interpreter --format html").says("1 kernel: 1 passed");
}

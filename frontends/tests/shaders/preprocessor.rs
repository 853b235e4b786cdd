//! The preprocessor in front of WGSL.

use kpl::finding::FindingKind::{Invalid, Unsupported};
use kpl_frontends::{Options, Program, read_file};

use crate::support::{Read, WGSL_OUT, place_of_failure, wgsl, wgsl_with, with};

fn value(head: &str, expression: &str) -> u32 {
    let main = format!(
        "@compute @workgroup_size(1) fn main() {{ let FLAG = 50u; out[0] = {expression}; }}"
    );
    let defines = vec![("FLAG".into(), None), ("N".into(), Some("4".into()))];
    wgsl_with(&format!("{head}\n{WGSL_OUT}{main}"), &with(|o| o.defines = defines)).out(1)[0]
}

#[test]
fn macros() {
    assert_eq!(value("#define A B + N // no\n#define B \\\n 2", "A * 2"), 10);
    assert_eq!(value("#define MAD(a, b) ((a) * N + (b))", "MAD(MAD(1, 2),\n min(7, 9))"), 31);
    assert_eq!(value("#define JOIN(a, b) a ## b", "JOIN(1, N)"), 14);
    assert_eq!(value("const SELF = 1;\n#define SELF SELF + 1", "SELF"), 2);
    assert_eq!(value("#undef N\nconst N = 9;", "N + FLAG"), 59);
    assert_eq!(value("/*\n#define N 5\n*/", "#{N}u + #N"), 8);
}

#[test]
fn placeholders_of_templates() {
    assert_eq!(value("", "${N}u + {N}u * {{ N }}u + ${ N }"), 24);
    assert_eq!(value("#define BODY return 7;\nfn f() -> u32 {BODY}", "f()"), 7);
    assert_eq!(value("#define MEMBER m: u32\nstruct S {MEMBER}", "S(3).m"), 3);
    assert_eq!(value("#define NOTHING\nfn f() {NOTHING}", "1"), 1);
    assert_eq!(value("#define LINE const L = 5;\n${LINE}", "L"), 5);
    assert_eq!(value("const N = ${N} * 2;\n#if N == 4\nconst M = 1;\n#endif", "N + M"), 9);
    assert_eq!(
        value("const N = ${N} * 2;\n#define M N\n#define ID(x) x", "M + ID(N) + ID(${N})"),
        20
    );
    assert_eq!(value("struct S { N: u32 }", "S({{N}} + 1).N"), 5);
    let defines = vec![("N".into(), Some("4".into()))];
    wgsl_with("const N = 5;", &with(|o| o.defines = defines)).fails(Invalid, "expected identifier");
    for size in ["${size}", "{size}", "{{size}}"] {
        let text = format!("@compute @workgroup_size({size}) fn main() {{}}");
        wgsl(&text).fails(Invalid, "-D size=VALUE");
    }
    wgsl("{{include \"a.wgsl\"}}").fails(Invalid, "looks like a template");
    wgsl("const a = ${b.c * 2};").fails(Invalid, "looks like a template");
}

#[test]
fn a_flag_overrules_a_definition_until_it_is_undefined() {
    assert_eq!(value("#define N 5", "N"), 4);
    assert_eq!(value("#undef N\n#define N 5", "N"), 5);
}

#[test]
fn conditions() {
    let holds =
        |test: &str| value(&format!("{test}\nconst R = 1;\n#else\nconst R = 0;\n#endif"), "R") == 1;
    for truth in [
        "#ifdef FLAG",
        "  #  ifndef OTHER",
        "#if FLAG && !OTHER",
        "#if defined(OTHER) || defined N",
        "#if 1 + N * 2 == 0x9u && (1 << N) > 15 && 010 == 8",
        "#if N < 2 ? 0 : N & 4",
        "#if 1 || 1 / 0",
        "#if 0\n#error no\n#if 1 / 0\n#else\n#endif\n#elif N == 4",
        "#ifdef OTHER\n#else ifdef FLAG",
    ] {
        assert!(holds(truth), "{truth}");
    }
    for falsehood in ["#ifdef OTHER", "#if N - 4", "#if -1 > 0", "#if N >> 3", "#if false"] {
        assert!(!holds(falsehood), "{falsehood}");
    }
}

#[test]
fn a_condition_on_an_undefined_name_is_reported() {
    let read =
        |test: &str| wgsl(&format!("{test}\n#endif\n@compute @workgroup_size(1) fn main() {{}}"));
    assert_eq!(
        read("#if SLOTS >= 3").assumes("undefined-macros"),
        Some("`#if` takes these for 0: SLOTS")
    );
    assert_eq!(read("#if defined(SLOTS) || false").assumes("undefined-macros"), None);
}

#[test]
fn mistakes_have_a_place() {
    for (text, line, words) in [
        ("\n#if 1\n", 2, "no `#endif`"),
        ("#endif", 1, "has no `#if`"),
        ("#if 1\n#else\n#else\n#endif", 3, "follows an `#else`"),
        ("#if 1 +\n#endif", 1, "lacks an operand"),
        ("#if 1 / 0\n#endif", 1, "divides by zero"),
        ("#defnie A", 1, "no directive `#defnie`"),
        ("#error stop here", 1, "stop here"),
        ("#define F(a) a\n\nF(1, 2)", 3, "takes 1 arguments"),
        ("\nconst a = #{SIZE};", 2, "-D SIZE=VALUE"),
        ("#include \"nowhere.wgsl\"", 1, "with -I"),
        ("#define BAD nothing\n\nconst a = BAD;", 3, "`nothing`"),
    ] {
        let program = wgsl(text);
        program.fails(Invalid, words);
        assert_eq!(place_of_failure(&program).1, line, "{text}");
    }
    wgsl("#import bevy_render::view::View").fails(Unsupported, "composed shader");
}

fn project(files: &[(&str, &str)]) -> Program {
    let folder = tempfile::tempdir().expect("a folder");
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().expect("a parent")).expect("a folder");
        std::fs::write(path, text).expect("a write");
    }
    let mut options = Options::default();
    options.include_folders.push(folder.path().join("far/away"));
    read_file(&folder.path().join(files[0].0), &options)
}

#[test]
fn includes_and_imports() {
    let main = "#import one\n#import two\n#include \"io.h\"\n#include \"io.h\"
        @compute @workgroup_size(1) fn main() { out[0] = ONE + two(); }";
    let header = format!("#pragma once\n{WGSL_OUT}");
    let files = |two| {
        let one = ("far/away/one.wgsl", "const ONE = 1u;");
        project(&[("main.wgsl", main), one, ("shared/two.wgsl", two), ("io.h", &header)])
    };
    let program = files("#import one\nfn two() -> u32 { return 2 * ONE; }");
    assert_eq!(program.out(1), [3]);
    let looked_for = |end: &str| program.dependencies.iter().any(|path| path.ends_with(end));
    assert!(looked_for("shared/two.wgsl") && looked_for("away/two.wgsl"));
    let broken = files("\n\nfn two() -> u32 { return three; }");
    assert_eq!(place_of_failure(&broken), ("two.wgsl", 3, "three"));
    project(&[("loop.wgsl", "#include \"loop.wgsl\"")]).fails(Invalid, "includes itself");
}

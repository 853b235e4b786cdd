//! `kplverify run` in the interpreter: its inputs, its choices and its outputs.

mod choices;
mod files;
#[allow(dead_code, reason = "each suite uses a part of it")]
#[path = "../gate/support.rs"]
mod support;

use serde_json::json;
use support::{Project, RACY, Run};

const COPY: &str = "groups: any; threads: 2; param n; global x: f32[]; global y: f32[];
                    main { if tid < n { y[tid] := x[tid]; } }";

fn interpret(project: &Project, words: &str) -> Run {
    project.run(&format!("run k.kpl --on interpreter {words}"))
}

fn kernel(text: &str) -> Project {
    Project::with(&[("k.kpl", text)])
}

#[test]
fn json_has_every_global_array_and_sh_up_to_its_last_word_touched() {
    let project = kernel(
        "threads: 2; global a: i32[3]; global f: f32[3]; shared s: u32[2];
         main { a[lid] := a[lid] - 2; f[lid] := 0.1 / f32(lid); s[lid] := rd(4); wr(lid, 7); }",
    );
    let document = interpret(&project, "--input a=1 --format json").exits(0).document();
    assert_eq!(
        document["arrays"],
        json!({ "a": [-1, -2, 0], "f": ["inf", 0.1, 0.0], "sh": [7, 7, 0, 0, 0] })
    );
    assert_eq!((&document["version"], &document["findings"]), (&json!(1), &json!([])));
}

#[test]
fn a_vast_and_empty_array_is_listed_by_its_other_cells() {
    let project = kernel("threads: 1; main { wr(4000000000, 7); }");
    let document = interpret(&project, "--format json").exits(0).document();
    let expected = json!({ "length": 4_000_000_001u64, "cells": { "4000000000": 7 } });
    assert_eq!(document["sparse_arrays"]["sh"], expected);
    interpret(&project, "").says("sh[4000000000] = 7");
    interpret(&project, "--output sh=sh.bin").exits(2).says("nearly all untouched");
}

#[test]
fn each_ending_has_its_status() {
    interpret(&kernel(RACY), "").exits(1).says("race");
    interpret(&kernel(COPY), "--len y=1 --param n=2").exits(1).says("out of bounds");
    interpret(&kernel("threads: 1; main { assume lid > 0; }"), "").exits(2).says("`assume`");
    let endless = kernel("threads: 1; main { while true {} }");
    interpret(&endless, "--step-limit 1000").exits(3).says("did not end within the limit of 1000");
}

#[test]
fn a_saved_witness_shows_its_fault_with_a_trace_and_under_its_own_check() {
    let unordered = "threads: 2; global a: u32[1]; main { atomic_store(a[0], lid); }";
    for (text, flags, step) in [(RACY, "", "writes"), (unordered, "--check atomic-order", "`a[0]`")]
    {
        let project = kernel(text);
        project.run(&format!("verify k.kpl --save-witness saved {flags}")).exits(1);
        let saved = project.path("saved").read_dir().unwrap().next().unwrap().unwrap().path();
        let words = format!("--witness {}", shlex::try_quote(saved.to_str().unwrap()).unwrap());
        let shown = interpret(&project, &words).exits(1).says("trace:").stdout;
        let marked: Vec<&str> = shown.lines().filter(|line| line.starts_with("  >")).collect();
        assert!(marked.len() == 2 && marked.iter().any(|line| line.contains(step)), "{shown}");

        project
            .write("k.kpl", text.replace("atomic_store", "atomic_add").replace("3 - lid", "lid"));
        interpret(&project, &words).exits(0).says("the witness shows no fault");
    }
    interpret(&kernel(RACY), "--witness k.kpl").exits(2).says("`k.kpl` is not a witness");
}

#[test]
fn a_witness_turns_on_a_check_that_changes_how_the_kernel_is_read() {
    let project = Project::with(&[("k.cl", include_str!("../../src/explain/unsequenced.bad.cl"))]);
    let kernel = "k.cl --threads 4 --groups 1";
    project.run(&format!("verify {kernel} --check unsequenced --save-witness saved")).exits(1);
    let witness = "saved/k.pairs.unsequenced.json";
    let replay = project.run(&format!("run {kernel} --on interpreter --witness {witness}"));
    replay.exits(1).says("defect[unsequenced]");
}

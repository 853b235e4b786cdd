//! An election or a ballot has a known result only where every lane reaches it.

use kpl_frontends::Program;

use crate::glsl::glsl_main;
use crate::support::{Read, wgsl_main};

fn is_whole(program: &Program) -> bool {
    program.assumes("subgroup-convergence").is_some()
}

/// `@` stands for the election.
fn glsl(body: &str) -> Program {
    let declarations = "layout(push_constant) uniform P { uint n; uint list[4]; };
        shared uint s;
        uint pick(uint t) { if (t > 1) return 3; return 2; }";
    let election = "{ if (subgroupElect()) result[t] = 1; }";
    glsl_main(declarations, 8, &body.replace('@', election))
}

#[test]
fn every_lane_reaches_it() {
    for body in [
        "@",
        "if (t == 1) s = 2; @",
        "if (n > 3) return; @",
        "if (gl_SubgroupID == 1) @",
        "if (list[n] == gl_WorkGroupID.x) @",
        "if (subgroupAny(t == 5)) @",
        "for (uint i = t; i < 9; i++) { if (i == 7) break; } @",
        "for (uint i = 0; i < n; i++) { if (i == 7) break; s = pick(t); @ }",
    ] {
        assert!(is_whole(&glsl(body)), "{body}");
    }
}

#[test]
fn some_lane_may_miss_it() {
    for body in [
        "if (t > 0) @",
        "if (t == 0) return; @",
        "if (s == 0) @",
        "if (list[t % 4] == 0) @",
        "if (pick(t) == 3) @",
        "if (atomicAdd(s, 1) > 0) @",
        "if (subgroupInclusiveAdd(n) > 1) @",
        "uint x; if (x > 0) @",
        "uint x; if (n > 0) x = 1; if (x > 0) @",
        "uint x = 0; if (t > 0) x = 1; if (x > 0) @",
        "for (uint i = 0; i < t; i++) @",
        "for (uint i = 0; i < 2; i++) { @ if (t == 0) break; }",
        "for (uint i = 0; i < 2; i++) { @ if (t == 0) return; }",
        "for (uint i = 0; i < 2; i++) { if (t == 0) continue; @ }",
        "for (uint i = 0; i < 2; i++) { if (t == 0) return; } @",
        "uint i = 0; for (; i < 2; i++) { if (t == 0) break; } if (i > 0) @",
        "uint x = 1, y = 1; for (uint i = 0; i < 3; i++) { if (y > 0) @ y = x; x = t; }",
        "switch (n) { case 0: if (t == 0) break; @ }",
    ] {
        assert!(!is_whole(&glsl(body)), "{body}");
    }
}

#[test]
fn the_same_lanes_are_elected_either_way() {
    let read =
        |before: &str| wgsl_main("", 8, &format!("{before} if subgroupElect() {{ out[t] = 1; }}"));
    let (whole, partial) = (read(""), read("if t == 0 { return; }"));
    assert!(is_whole(&whole) && !is_whole(&partial));
    assert_eq!(whole.out(6), [1, 0, 0, 0, 1, 0]);
    assert_eq!(partial.out(6), [0, 1, 0, 0, 1, 0]);
    assert_eq!(glsl("@").out(6), [1, 0, 0, 0, 1, 0]);
}

#[test]
fn a_ballot_of_all_lanes_has_those_that_exist() {
    let read = |before: &str| {
        wgsl_main(
            "",
            6,
            &format!("{before} out[t] = subgroupBallot(true).x + subgroupBallot(true).y;"),
        )
    };
    let (whole, partial) = (read(""), read("if t == 0 { return; }"));
    assert!(is_whole(&whole) && !is_whole(&partial));
    assert_eq!(whole.out(6), [15, 15, 15, 15, 3, 3]);
    assert_eq!(partial.out(6), [0, 14, 14, 14, 3, 3]);
}

//! The Rust interface.

use kplverify::{Kernel, Verdict};

use crate::support::{Project, RACY, SAFE, STRIDED};

#[test]
fn a_defect_has_its_lines_and_the_commands_json() {
    let report = Kernel::kpl(RACY).name("made.kpl").verify();
    assert_eq!((report.verdict(), report.passes()), (Verdict::Defect, false));
    let places = report.findings()[0].locations.iter().take(2);
    let places: Vec<_> = places.map(|place| (place.file.as_str(), place.line)).collect();
    assert_eq!(places, [("made.kpl", 5), ("made.kpl", 6)]);
    assert!(report.to_json().contains("\"witness\""));
}

#[test]
#[should_panic(expected = "defect[race]")]
fn a_failed_assertion_shows_the_report() {
    Kernel::kpl(RACY).verify().assert_verified();
}

#[test]
fn settings_reach_the_verifier() {
    let kernel = Kernel::kpl(STRIDED);
    let fixed = kernel.clone().param("stride", 1);
    assert!(fixed.verify().assumptions().any(|(name, _)| name == "in-bounds"));
    kernel.clone().requires("stride == 2").verify().assert_verified();
    kernel.clone().threads(1).verify().assert_verified();
    for faulty in [kernel, fixed.clone().groups("any"), fixed.length("out", 2).check("bounds")] {
        assert_eq!(faulty.verify().verdict(), Verdict::Defect);
    }
}

#[test]
fn nothing_to_prove_or_a_wrong_setting_is_an_error() {
    let project = Project::with(&[]);
    let kernels = [
        Kernel::wgsl("fn helper() {}"),
        Kernel::file(project.path("missing.wgsl")),
        Kernel::kpl(SAFE).groups(0),
        Kernel::kpl(SAFE).check("everything"),
        Kernel::kpl(SAFE).entry("other"),
    ];
    for kernel in kernels {
        assert_eq!(kernel.verify().verdict(), Verdict::Error, "{kernel:?}");
    }
}

#[test]
fn an_allowed_race_passes_and_is_not_verified() {
    let source = RACY.replace(":= lid;", ":= lid; // kplverify: allow race -- known");
    let report = Kernel::kpl(source).verify();
    assert_eq!((report.verdict(), report.passes()), (Verdict::Defect, true));
}

#[test]
fn c_is_read_under_the_commands_assumptions() {
    let kernel = Kernel::opencl(
        "__kernel void k(__global int *out) { out[get_global_id(0)] = get_local_linear_id(); }",
    );
    kernel.verify().assert_verified();
    assert_eq!(kernel.strict().verify().verdict(), Verdict::Defect);
}

#[test]
fn a_fault_at_other_subgroup_sizes_names_the_commonest() {
    let report = |subgroups: u32| {
        let shader = format!(
            "var<workgroup> sums: array<u32, {subgroups}>;
            @compute @workgroup_size(256)
            fn main(@builtin(local_invocation_index) lane: u32, @builtin(subgroup_size) size: u32) {{
                if lane % size == 0u {{ sums[lane / size] = lane; }}
            }}"
        );
        Kernel::wgsl(shader).verify()
    };
    assert_eq!([8, 4].map(|subgroups| report(subgroups).verdict()), [Verdict::Defect; 2]);
    assert!(report(8).to_json().contains("kplverify: subgroup-size 32"));
    assert!(!report(4).to_json().contains("kplverify: subgroup-size"));
}

#[test]
fn defaults_under_which_nothing_is_written_are_pointed_out() {
    let says_so = |count: u32| {
        let shader = format!(
            "override count = {count}u;
            @group(0) @binding(0) var<storage, read_write> out: array<u32>;
            @compute @workgroup_size(8)
            fn main(@builtin(global_invocation_id) id: vec3u) {{
                if i32(id.x) < i32(count) {{ out[id.x] = 1u; }}
            }}"
        );
        let report = Kernel::wgsl(shader).verify();
        report.assumptions().any(|(_, text)| text.contains("no thread writes anything"))
    };
    assert_eq!([0, 5].map(says_so), [true, false]);
}

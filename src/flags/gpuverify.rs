//! GPUVerify's flags, as the options that they stand for.

use kpl::diagnostic::Diagnostic;
use kpl::ir::Extent;
use kpl_frontends::c::Annotations;
use kpl_verifier::Abstraction;

/// One to three sizes, with `None` for GPUVerify's `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Sizes(Vec<Option<u32>>);

#[derive(Clone, Debug)]
struct Offsets(Vec<u64>);

/// A kernel's name, and the bits of each argument that is not a pointer.
type Arguments = (String, Vec<Option<u64>>);

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "GPUVerify's flags")]
pub struct GpuVerifyFlags {
    /// Threads in a group, as `--threads`: N, [X,Y] or [X,Y,Z], with `*` for any
    #[arg(long = "local_size", visible_alias = "blockDim", value_name = "SIZES", value_parser = sizes)]
    #[arg(hide_short_help = true)]
    local_size: Option<Sizes>,
    /// Number of groups, as `--groups`
    #[arg(long = "num_groups", visible_alias = "gridDim", value_name = "SIZES", value_parser = sizes)]
    #[arg(hide_short_help = true)]
    num_groups: Option<Sizes>,
    /// Threads in the whole launch, in place of `--num_groups`
    #[arg(long = "global_size", value_name = "SIZES", value_parser = sizes)]
    #[arg(conflicts_with = "num_groups", hide_short_help = true)]
    global_size: Option<Sizes>,
    /// What OpenCL's `get_global_offset` gives
    #[arg(long = "global_offset", value_name = "OFFSETS", value_parser = offsets, hide_short_help = true)]
    global_offset: Option<Offsets>,
    /// Fix a kernel's arguments that are not pointers, each as a number of bits or `*`
    #[arg(long, value_name = "KERNEL,VALUE,...", value_parser = arguments, hide_short_help = true)]
    kernel_args: Vec<Arguments>,
    /// Do not look for races between groups
    #[arg(long, hide_short_help = true)]
    only_intra_group: bool,
    /// Do not look for races
    #[arg(long, alias = "only-log", hide_short_help = true)]
    only_divergence: bool,
    /// Ignore every annotation except `__requires`
    #[arg(long, hide_short_help = true)]
    only_requires: bool,
    /// Ignore every annotation
    #[arg(long, conflicts_with = "only_requires", hide_short_help = true)]
    no_annotations: bool,
    /// Ignore `__invariant`
    #[arg(long, hide_short_help = true)]
    invariants_as_candidates: bool,
    /// Take the threads of each warp of this size to run in lock step
    #[arg(long, value_name = "SIZE", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "32", hide_short_help = true)]
    warp_sync: Option<u32>,
    /// As `--check bounds`
    #[arg(long, hide_short_help = true)]
    check_array_bounds: bool,
    /// As `--abstraction equality`
    #[arg(long, conflicts_with = "adversarial_abstraction", hide_short_help = true)]
    equality_abstraction: bool,
    /// As `--abstraction adversarial`
    #[arg(long, hide_short_help = true)]
    adversarial_abstraction: bool,
    /// Report writes of the same value as races, even with `--allow-benign`
    #[arg(long, hide_short_help = true)]
    no_benign_tolerance: bool,
    /// An option for clang: -std=, -cl-std=, -D or -I. Any other has no effect
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, hide_short_help = true)]
    clang_opt: Vec<String>,
    #[command(flatten)]
    unused: Unused,
}

/// The flags that only steered GPUVerify's stages.
const UNUSED_SWITCHES: [&str; 16] = [
    "asymmetric-asserts",
    "debug",
    "findbugs",
    "infer-info",
    "keep-temps",
    "no-barrier-access-checks",
    "no-constant-write-checks",
    "no-infer",
    "no-inline",
    "no-loop-predicate-invariants",
    "no-refined-atomics",
    "no-smart-predication",
    "no-uniformity-analysis",
    "staged-inference",
    "time",
    "verify",
];
const UNUSED_OPTIONS: [&str; 11] = [
    "boogie-file",
    "boogie-opt",
    "bugle-opt",
    "cruncher-opt",
    "k-induction-depth",
    "loop-unwind",
    "opt-opt",
    "pointer-bitwidth",
    "solver",
    "vcgen-op",
    "vcgen-opt",
];

/// Those of them that were given.
#[derive(Clone, Debug, Default)]
struct Unused(Vec<&'static str>);

impl clap::FromArgMatches for Unused {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let is_given = |name: &&str| {
            matches.value_source(name) == Some(clap::parser::ValueSource::CommandLine)
        };
        Ok(Self(UNUSED_SWITCHES.into_iter().chain(UNUSED_OPTIONS).filter(is_given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}

impl clap::Args for Unused {
    fn augment_args(command: clap::Command) -> clap::Command {
        let flag = |name, action| clap::Arg::new(name).long(name).hide(true).action(action);
        command.args(UNUSED_SWITCHES.map(|name| flag(name, clap::ArgAction::Count))).args(
            UNUSED_OPTIONS
                .map(|name| flag(name, clap::ArgAction::Append).allow_hyphen_values(true)),
        )
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

fn dimensions<T>(
    text: &str,
    parse: impl Fn(&str) -> Option<T>,
    wanted: &str,
) -> Result<Vec<T>, String> {
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let items: Option<Vec<T>> = list.split(',').map(|item| parse(item.trim())).collect();
    items
        .filter(|items| items.len() <= 3)
        .ok_or(format!("expected X, [X,Y] or [X,Y,Z], each {wanted}"))
}

fn sizes(text: &str) -> Result<Sizes, String> {
    let size = |item: &str| match item {
        "*" => Some(None),
        _ => item.parse().ok().filter(|&size| size > 0).map(Some),
    };
    dimensions(text, size, "a number from 1 to 4294967295 or `*`").map(Sizes)
}

fn offsets(text: &str) -> Result<Offsets, String> {
    dimensions(text, |item| item.parse().ok(), "a number").map(Offsets)
}

fn arguments(text: &str) -> Result<Arguments, String> {
    let mut items = text.split(',').map(str::trim);
    let kernel = items.next().unwrap_or_default().to_owned();
    let value = |item: &str| {
        let bits = match item.strip_prefix("0x") {
            _ if item == "*" => return Ok(None),
            Some(digits) => u64::from_str_radix(digits, 16),
            None => item.parse(),
        };
        bits.map(Some)
            .map_err(|_| format!("`{item}` is neither `*` nor a number such as 3 or 0x3f800000"))
    };
    Ok((kernel, items.map(value).collect::<Result<_, _>>()?))
}

impl Sizes {
    fn extents(&self) -> [Extent; 3] {
        [0, 1, 2].map(|axis| match self.0.get(axis) {
            Some(None) => Extent::Any,
            Some(Some(size)) => Extent::Fixed(*size),
            None => Extent::Fixed(1),
        })
    }
}

/// Whether an option for clang is passed on. Others could load code, or do not bear on meaning.
fn is_passed_on(option: &str) -> bool {
    ["-std=", "-cl-std=", "-D", "-I"].iter().any(|prefix| option.starts_with(prefix))
}

impl GpuVerifyFlags {
    /// Adjusts the options, after every other flag. An error is a wrong command line.
    pub fn apply(
        &self,
        read: &mut kpl_frontends::Options,
        verify: &mut kpl_verifier::Options,
    ) -> Result<(), Diagnostic> {
        self.apply_launch(read)?;
        read.c.arguments.extend(self.kernel_args.iter().cloned());
        read.subgroup_size = self.warp_sync.or(read.subgroup_size);
        read.c.annotations =
            match (self.no_annotations, self.only_requires, self.invariants_as_candidates) {
                (true, ..) => Annotations::None,
                (_, true, _) => Annotations::OnlyRequires,
                (.., true) => Annotations::NoInvariants,
                _ => read.c.annotations,
            };
        for option in self.clang_opt.iter().flat_map(|options| options.split_whitespace()) {
            if let Some(definition) = option.strip_prefix("-D") {
                let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
                read.defines.push((name.to_owned(), Some(value.to_owned())));
            } else if let Some(folder) = option.strip_prefix("-I") {
                read.include_folders.push(folder.into());
            } else if is_passed_on(option) {
                read.c.standard = option.split_once('=').map(|(_, standard)| standard.to_owned());
            }
        }

        let checks = &mut verify.checks;
        checks.only_intra_group |= self.only_intra_group;
        checks.only_divergence |= self.only_divergence;
        checks.lock_step_subgroups |= self.warp_sync.is_some();
        checks.bounds |= self.check_array_bounds;
        checks.allow_benign &= !self.no_benign_tolerance;
        if self.equality_abstraction {
            verify.abstraction = Abstraction::Equality;
        } else if self.adversarial_abstraction {
            verify.abstraction = Abstraction::Adversarial;
        }
        Ok(())
    }

    fn apply_launch(&self, read: &mut kpl_frontends::Options) -> Result<(), Diagnostic> {
        read.threads = self.local_size.as_ref().map(Sizes::extents).or(read.threads);
        read.groups = self.num_groups.as_ref().map(Sizes::extents).or(read.groups);
        let given = [&self.local_size, &self.num_groups, &self.global_size];
        read.c.dimensions = given.into_iter().flatten().map(|sizes| sizes.0.len() as u32).max();
        if let Some(Offsets(offsets)) = &self.global_offset {
            read.c.global_offset =
                Some([0, 1, 2].map(|axis| offsets.get(axis).copied().unwrap_or(0)));
        }
        let Some(global) = &self.global_size else { return Ok(()) };
        if self.local_size.as_ref().is_some_and(|local| local.0.len() != global.0.len()) {
            return Err(Diagnostic::new(
                "--local_size and --global_size have different numbers of dimensions",
            ));
        }
        let mut threads = read.threads.unwrap_or([Extent::Unstated; 3]);
        let mut groups = [Extent::Any; 3];
        for (axis, total) in global.extents().into_iter().enumerate() {
            match (total, threads[axis]) {
                (Extent::Fixed(total), Extent::Fixed(size)) if !total.is_multiple_of(size) => {
                    let message = format!(
                        "the global size {total} is not a multiple of the local size {size}"
                    );
                    return Err(Diagnostic::new(message));
                }
                (Extent::Fixed(total), Extent::Fixed(size)) => {
                    groups[axis] = Extent::Fixed(total / size)
                }
                (Extent::Fixed(1), _) => (groups[axis], threads[axis]) = (total, total),
                (Extent::Fixed(total), _) => {
                    (read.c.global_size[axis], threads[axis]) = (Some(total), Extent::Any)
                }
                (Extent::Any | Extent::Unstated, _) => {}
            }
        }
        read.groups = Some(groups);
        read.threads = read.threads.map(|_| threads);
        Ok(())
    }

    /// What to tell the user about these flags, once for each run.
    pub fn notes(&self) -> Vec<String> {
        let note = |name| match name {
            &"boogie-file" => {
                "--boogie-file has no effect, so its axioms are not assumed".to_owned()
            }
            _ => {
                format!("--{name} has no effect: it steers a stage of GPUVerify that is not needed")
            }
        };
        let options = self.clang_opt.iter().flat_map(|options| options.split_whitespace());
        let dropped = options.filter(|option| !is_passed_on(option));
        let dropped = dropped.map(|option| format!("--clang-opt={option} has no effect"));
        self.unused.0.iter().map(note).chain(dropped).collect()
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        flags: GpuVerifyFlags,
    }

    fn parse(line: &str) -> Result<GpuVerifyFlags, clap::Error> {
        Command::try_parse_from(["kplverify"].into_iter().chain(line.split(' '))).map(|it| it.flags)
    }

    #[test]
    fn a_global_size_with_an_open_local_size_is_a_requirement() {
        let (mut read, mut verify) = Default::default();
        let flags = parse("--local_size=[*,4] --global_size=64,8").unwrap();
        flags.apply(&mut read, &mut verify).unwrap();
        assert_eq!(read.groups, Some([Extent::Any, Extent::Fixed(2), Extent::Fixed(1)]));
        assert_eq!(read.c.global_size, [Some(64), None, None]);
    }

    #[test]
    fn flags_without_effect_get_a_note_each() {
        let flags =
            parse("--no-inline --vcgen-opt=/x --clang-opt=-fplugin=x --clang-opt=-DN=2").unwrap();
        let notes = flags.notes();
        let named: Vec<_> = notes.iter().filter_map(|note| note.split(' ').next()).collect();
        assert_eq!(named, ["--no-inline", "--vcgen-opt", "--clang-opt=-fplugin=x"]);
    }

    #[test]
    fn malformed_values_are_refused() {
        for line in
            ["--blockDim=0", "--gridDim=[1,2,3,4]", "--local_size=[8", "--kernel-args=k,0xg"]
        {
            assert!(parse(line).is_err(), "{line}");
        }
    }
}

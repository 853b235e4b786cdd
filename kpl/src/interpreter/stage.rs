//! The launch in which threads take turns, and who decides how long a turn is.

use super::Options;
use super::machine::Machine;
use super::pages::{Address, Reach, Record};
use super::program::Program;
use super::roster::{Roster, Team, check_within};
use super::thread::{Location, Thread};
use crate::checks::Checks;
use crate::diagnostic::Diagnostic;
use crate::ir::{Launch, ThreadId};

const MAX_THREADS: u128 = 4096;

/// What does not change from one world to the next. Lanes count through all the groups.
pub(crate) struct Stage<'a> {
    pub program: &'a Program<'a>,
    pub checks: Checks,
    launch: Launch,
    roster: Roster,
    pub groups: usize,
    pub group_size: usize,
}

impl<'a> Stage<'a> {
    pub fn new(machine: &Machine<'a>) -> Result<Self, Diagnostic> {
        let (program, launch) = (machine.program, machine.inputs.launch);
        let checks = machine.options.checks;
        let threads = launch.thread_count();
        if threads > MAX_THREADS {
            return Err(Diagnostic::new(format!("{threads} threads are too many to interleave"))
                .note(format!("the most is {MAX_THREADS}"))
                .help("choose a small launch with `--groups` and `--threads`"));
        }
        if checks.lock_step_subgroups {
            return Err(Diagnostic::new("subgroups that run in lock step cannot be interleaved")
                .help("leave out `--warp-sync`"));
        }
        let roster = Roster::new(program, launch, &Options::default())?;
        let (groups, group_size) =
            (launch.group_count() as usize, launch.threads_per_group() as usize);
        Ok(Self { program, checks, launch, roster, groups, group_size })
    }

    /// The threads of any one group.
    pub fn team(&self) -> &Team {
        self.roster.team(0)
    }

    pub fn group_of(&self, lane: usize) -> usize {
        lane / self.group_size
    }

    pub fn thread(&self, lane: usize) -> ThreadId {
        self.roster.thread(self.group_of(lane) as u64, lane % self.group_size)
    }

    pub fn lane(&self, thread: ThreadId) -> Result<usize, Diagnostic> {
        check_within("group", thread.group, self.launch.groups())?;
        check_within("thread", thread.local, self.launch.threads())?;
        let ([x, y, z], [width, height, _]) = (thread.group, self.launch.groups());
        let group = ((z * height + y) * width + x) as usize;
        Ok(group * self.group_size + self.launch.local_index(thread.local) as usize)
    }

    pub fn address(&self, lane: usize, Location { array, cell }: Location) -> Address {
        let spans_groups = self.program.kernel.arrays[array].space.spans_groups();
        Address { array, cell, group: if spans_groups { 0 } else { self.group_of(lane) } }
    }

    /// How far an access by one thread must reach to come before the other's.
    pub fn distance(&self, a: usize, b: usize) -> Option<Reach> {
        let subgroup = |lane: usize| self.team().subgroup_of[lane % self.group_size];
        if a == b {
            return Some(Reach::Thread);
        }
        let reach = if subgroup(a) == subgroup(b) { Reach::Subgroup } else { Reach::Group };
        (self.group_of(a) == self.group_of(b)).then_some(reach)
    }
}

/// Says when a turn ends, and may ask to hear of accesses that nothing orders.
pub(crate) trait Director {
    /// Whether a thread may make the move that it has come to.
    fn allows(&mut self, machine: &mut Machine, stage: &Stage, thread: &Thread) -> bool;

    fn watches(&self, _at: Address) -> bool {
        false
    }

    /// Whether the order of two accesses to a watched cell can matter.
    fn depends(&self, _accesses: [&Record; 2]) -> bool {
        false
    }

    /// No barrier orders two such accesses.
    fn learn(&mut self, _at: Address) {}
}

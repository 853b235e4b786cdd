//! How many threads run: the launches that a kernel allows, and one particular launch.

use serde::{Deserialize, Serialize};

/// The size of one dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    /// At least 1.
    Fixed(u32),
    /// Every size from 1 up.
    Any,
    /// Nobody said: `Any` if the kernel reads this dimension, and otherwise 1, which is the
    /// `unused-dimensions` assumption.
    Unstated,
}

/// The subgroup (warp) sizes to consider, all powers of two.
///
/// A subgroup is a run of that many threads in the order of [`Launch::local_index`]. The last
/// subgroup of a group may be partial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subgroups {
    pub smallest: u32,
    pub largest: u32,
}

impl Subgroups {
    /// The sizes that WGSL allows.
    pub const ANY: Self = Self { smallest: 4, largest: 128 };

    pub fn fixed(size: u32) -> Self {
        Self { smallest: size, largest: size }
    }

    pub fn sizes(self) -> impl Iterator<Item = u32> {
        (0..32)
            .map(|power| 1 << power)
            .filter(move |size| (self.smallest..=self.largest).contains(size))
    }
}

/// The launches for which a kernel is to be correct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LaunchShape {
    pub groups: [Extent; 3],
    pub threads: [Extent; 3],
    pub subgroups: Subgroups,
}

impl Default for LaunchShape {
    fn default() -> Self {
        let one = [Extent::Fixed(1); 3];
        Self { groups: one, threads: one, subgroups: Subgroups::ANY }
    }
}

/// One launch. No size is 0, and `groups * threads` fits in 32 bits in each dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Launch {
    groups: [u32; 3],
    threads: [u32; 3],
    subgroup_size: u32,
}

impl Launch {
    pub fn new(groups: [u32; 3], threads: [u32; 3], subgroup_size: u32) -> Option<Self> {
        let fits = |axis: usize| groups[axis].checked_mul(threads[axis]).is_some_and(|n| n > 0);
        ((0..3).all(fits) && subgroup_size.is_power_of_two()).then_some(Self {
            groups,
            threads,
            subgroup_size,
        })
    }

    pub fn groups(self) -> [u32; 3] {
        self.groups
    }

    pub fn threads(self) -> [u32; 3] {
        self.threads
    }

    pub fn subgroup_size(self) -> u32 {
        self.subgroup_size
    }

    pub fn group_count(self) -> u128 {
        self.groups.iter().map(|&size| u128::from(size)).product()
    }

    pub fn threads_per_group(self) -> u128 {
        self.threads.iter().map(|&size| u128::from(size)).product()
    }

    /// The threads of all the groups.
    pub fn thread_count(self) -> u128 {
        self.group_count() * self.threads_per_group()
    }

    /// Such as "4 groups of 8 x 8 threads", with `times` between the sizes.
    pub fn in_words(self, times: &str) -> String {
        let count = |sizes: [u32; 3], noun: &str| {
            let plural = if sizes == [1; 3] { "" } else { "s" };
            format!("{} {noun}{plural}", shown_dimensions(sizes, sizes).join(times))
        };
        format!("{} of {}", count(self.groups, "group"), count(self.threads, "thread"))
    }

    /// A thread's number in its group, with x varying fastest.
    pub fn local_index(self, local: [u32; 3]) -> u128 {
        let [x, y, z] = local.map(u128::from);
        (z * u128::from(self.threads[1]) + y) * u128::from(self.threads[0]) + x
    }
}

/// One number for each dimension, up to the last in which `sizes` is above 1.
pub fn shown_dimensions(numbers: [u32; 3], sizes: [u32; 3]) -> Vec<String> {
    let last = sizes.iter().rposition(|&size| size > 1).unwrap_or(0);
    numbers[..=last].iter().map(u32::to_string).collect()
}

/// One thread of a launch.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct ThreadId {
    pub group: [u32; 3],
    pub local: [u32; 3],
}

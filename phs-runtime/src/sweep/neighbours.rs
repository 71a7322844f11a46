//! Which case starts from which.
//!
//! The cases are cut into compact groups, which threads take in turn. In a group only the first
//! starts cold. Nothing here depends on the number of threads, so neither do the results.

/// The largest group, which bounds both the solutions that are kept and the growth of a mesh that
/// is handed from case to case.
const MAX_GROUP: usize = 64;

/// The rows of a sweep, with each column scaled by its range.
pub(super) struct Space<'a> {
    rows: &'a [Vec<f64>],
    ranges: Vec<f64>,
}

impl<'a> Space<'a> {
    pub fn new(rows: &'a [Vec<f64>]) -> Self {
        let columns = 0..rows.first().map_or(0, Vec::len);
        let ranges = columns.map(|column| range(rows.iter().map(|row| row[column])));
        Self { rows, ranges: ranges.map(|range| if range > 0.0 { range } else { 1.0 }).collect() }
    }

    /// The square of the distance, in which an infinite value is one range from any other.
    pub fn distance(&self, row: usize, to: &[f64]) -> f64 {
        let gap = |a: f64, b: f64, range: f64| match (a - b) / range {
            gap if gap.is_finite() => gap * gap,
            _ => f64::from(a != b),
        };
        self.rows[row].iter().zip(to).zip(&self.ranges).map(|((a, b), r)| gap(*a, *b, *r)).sum()
    }

    /// About as many groups as a group has rows, which balances cold starts against idle threads.
    pub fn groups(&self, mut rows: Vec<usize>) -> Vec<Vec<usize>> {
        let size = (3 * rows.len().isqrt() / 2).clamp(1, MAX_GROUP);
        let mut groups = Vec::new();
        self.split(&mut rows, size, &mut groups);
        groups
    }

    fn split(&self, rows: &mut [usize], size: usize, groups: &mut Vec<Vec<usize>>) {
        if rows.len() <= size {
            groups.push(rows.to_vec());
            return;
        }
        let spread = |c: usize| range(rows.iter().map(|&row| self.rows[row][c])) / self.ranges[c];
        if let Some(widest) =
            (0..self.ranges.len()).max_by(|&a, &b| spread(a).total_cmp(&spread(b)))
        {
            rows.sort_by(|&a, &b| self.rows[a][widest].total_cmp(&self.rows[b][widest]));
        }
        let (low, high) = rows.split_at_mut(rows.len() / 2);
        self.split(low, size, groups);
        self.split(high, size, groups);
    }
}

/// Of the finite values.
fn range(values: impl Iterator<Item = f64>) -> f64 {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(l, h), v| (l.min(v), h.max(v)));
    (high - low).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_hold_every_row_once_and_are_compact_in_any_units() {
        let shuffled = (0..1024).map(|i| i * 389 % 1024);
        let rows: Vec<_> =
            shuffled.map(|i| vec![f64::from(i / 32) * 1e6, f64::from(i % 32)]).collect();
        let space = Space::new(&rows);
        let groups = space.groups((0..rows.len()).collect());
        let mut all = groups.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..rows.len()));
        // Each is a block of 4 by 8 of the 32 by 32 grid.
        for group in &groups {
            assert!(group.iter().all(|&row| space.distance(row, &rows[group[0]]) < 0.061));
        }
    }
}

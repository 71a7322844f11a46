//! `--set NAME=VALUE`.

use std::collections::BTreeMap;
use std::path::Path;

use crate::model::{DataField, Model, data_of};
use crate::solution::Error;
use crate::solution::text::{counted, listed, quoted, shortest};

/// A problem with other data.
pub(super) struct Assigned<'a> {
    pub model: Box<dyn Model>,
    /// The file of each table that was replaced.
    pub files: BTreeMap<&'static str, &'a Path>,
}

/// A copy of `model` with each of `assignments` made.
pub(super) fn assigned<'a>(
    model: &dyn Model,
    assignments: &'a [String],
) -> Result<Assigned<'a>, Error> {
    let (mut data, fields) = (data_of(model), model.description().data);
    let (mut model, mut files) = (model.clone_model(), BTreeMap::new());
    let mut tables = model.tables();
    let names: Vec<_> = tables.iter().map(|(name, _)| *name).collect();
    for assignment in assignments {
        let (target, value) = assignment.split_once('=').unwrap_or_default();
        let refusal = |what: &str, why| Error::input(format!("--set {}: {why}", quoted(what)));
        if let Some((name, table)) = tables.iter_mut().find(|(name, _)| *name == target.trim()) {
            files.insert(*name, Path::new(value.trim()));
            table.load(files[name]).map_err(|why| refusal(name, why))?;
        } else {
            assign(fields, &names, &mut data, assignment)
                .map_err(|why| refusal(assignment, why))?;
        }
    }
    model.set_data(&data);
    Ok(Assigned { model, files })
}

/// The part of `--help` that lists the data.
pub(super) fn help(model: &dyn Model) -> String {
    const SHOWN: usize = 12;
    let mut values = data_of(model).into_iter();
    let lines = model.description().data.iter().map(|field| {
        let own: Vec<_> = values.by_ref().take(field.size()).map(shortest).collect();
        let shape: String = field.shape.iter().map(|length| format!("[{length}]")).collect();
        let more = if own.len() > SHOWN { ", ..." } else { "" };
        format!("  {}{shape} = {}{more}\n", field.name, own[..own.len().min(SHOWN)].join(", "))
    });
    let mut copy = model.clone_model();
    let tables = copy.tables().into_iter().map(|(name, _)| format!("  {name} = FILE.csv\n"));
    let lines: String = lines.chain(tables).collect();
    if lines.is_empty() { lines } else { format!("Data:\n{lines}\n") }
}

fn assign(
    fields: &[DataField],
    tables: &[&str],
    data: &mut [f64],
    assignment: &str,
) -> Result<(), String> {
    let (target, value) = assignment.split_once('=').ok_or("write NAME=VALUE")?;
    let (offset, shape) = locate(fields, tables, target.trim())?;
    let values = parse(value.trim(), shape)?;
    data[offset..][..values.len()].copy_from_slice(&values);
    Ok(())
}

/// Where `m`, `m[1]` or `m[1][0]` starts in the flat data, and its shape.
fn locate(
    fields: &[DataField],
    tables: &[&str],
    target: &str,
) -> Result<(usize, &'static [usize]), String> {
    let mut parts = target.split('[');
    let name = parts.next().unwrap_or_default().trim_end();
    let Some(field) = fields.iter().position(|field| field.name == name) else {
        let names: Vec<_> = fields.iter().map(|field| field.name).collect();
        let files = match tables {
            [] => String::new(),
            _ => format!(", and a file may be given for {}", listed(tables)),
        };
        let (name, names) = (quoted(name), listed(&names));
        return Err(format!("{name} is not numeric data; there is {names}{files}"));
    };
    let mut offset = fields[..field].iter().map(DataField::size).sum();
    let mut shape = fields[field].shape;
    for part in parts {
        let (length, rest) = shape.split_first().ok_or(format!("too many indices for `{name}`"))?;
        let index = part.strip_suffix(']').and_then(|index| index.trim().parse::<usize>().ok());
        let index = index.filter(|index| index < length);
        let index =
            index.ok_or(format!("an index of `{name}` must be from 0 and below {length}"))?;
        offset += index * rest.iter().product::<usize>();
        shape = rest;
    }
    Ok((offset, shape))
}

/// Numbers between commas, by rows; a matrix's rows may each be in brackets.
fn parse(text: &str, shape: &[usize]) -> Result<Vec<f64>, String> {
    let number = |item: &str| {
        let item = item.trim_matches(['[', ']', ' ']);
        let value = item.parse::<f64>().ok().filter(|value| !value.is_nan());
        value.ok_or_else(|| format!("{} is not a number", quoted(item)))
    };
    let values = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    let size = shape.iter().product();
    if values.len() != size {
        return Err(format!("it takes {}, not {}", counted(size, "number"), values.len()));
    }
    if let [rows, columns] = *shape
        && text.matches('[').count() > 1
    {
        let inner = text.split('[').filter_map(|part| Some(part.split_once(']')?.0));
        if !inner.map(|row| row.split(',').count()).eq(vec![columns; rows]) {
            return Err(format!("it takes {} of {columns}", counted(rows, "row")));
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(assignment: &str) -> Result<[f64; 9], String> {
        let field = |name, shape| DataField { name, shape, in_condition: false };
        let mut data = [0.0; 9];
        let fields = [field("a", &[][..]), field("g", &[2]), field("m", &[2, 3])];
        assign(&fields, &[], &mut data, assignment).map(|()| data)
    }

    #[test]
    fn elements_rows_and_whole_arrays_are_set() {
        assert_eq!(after("a = -1e3").unwrap(), [-1e3, 0., 0., 0., 0., 0., 0., 0., 0.]);
        assert_eq!(after("g[1]=2").unwrap(), [0., 0., 2., 0., 0., 0., 0., 0., 0.]);
        assert_eq!(after("g=[1, 2]").unwrap(), after("g=1,2").unwrap());
        assert_eq!(after("m[1]=1,2,3").unwrap(), [0., 0., 0., 0., 0., 0., 1., 2., 3.]);
        assert_eq!(after("m[1][0]=7").unwrap()[6], 7.0);
        assert_eq!(after("m=[[1,2,3],[4,5,6]]").unwrap()[3..], [1., 2., 3., 4., 5., 6.]);
    }

    #[test]
    fn each_mistake_is_named() {
        for (assignment, expected) in [
            ("a", "write NAME=VALUE"),
            ("b=1", "`b` is not numeric data; there is `a`, `g`, `m`"),
            ("a=nan", "`nan` is not a number"),
            ("a=1,5", "it takes 1 number, not 2"),
            ("a[0]=1", "too many indices for `a`"),
            ("g[2]=1", "an index of `g` must be from 0 and below 2"),
            ("m=[[1,2],[3,4],[5,6]]", "it takes 2 rows of 3"),
        ] {
            assert_eq!(after(assignment).unwrap_err(), expected);
        }
    }
}

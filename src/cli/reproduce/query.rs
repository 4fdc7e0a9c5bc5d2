//! Picks a number out of a result's JSON.

use serde_json::Value;

/// Follows `path`, whose steps are separated by `/`. A step is a field's name or, in a list: a place from 0, `last`,
/// `count`, or `FIELD=VALUE` to keep the items that match. Dots lead into an item's fields.
pub(super) fn select(result: &Value, path: &str) -> Option<f64> {
    let (step, rest) = path.split_once('/').unwrap_or((path, ""));
    match (result, step, step.split_once('=')) {
        (_, "", _) => result.as_f64(),
        (Value::Array(items), "count", _) => Some(items.len() as f64),
        (Value::Array(items), "last", _) => select(items.last()?, rest),
        (Value::Array(items), _, Some((field, wanted))) => {
            let wanted = serde_json::from_str(wanted).unwrap_or_else(|_| Value::from(wanted));
            let matches = |item: &&Value| {
                let found = field.split('.').fold(*item, |value, name| &value[name]);
                *found == wanted || found.as_f64().is_some_and(|number| wanted.as_f64() == Some(number))
            };
            select(&items.iter().filter(matches).cloned().collect(), rest)
        }
        (Value::Array(items), ..) => select(items.get(step.parse::<usize>().ok()?)?, rest),
        _ => select(result.get(step)?, rest),
    }
}

#[cfg(test)]
mod tests {
    use super::select;

    #[test]
    fn paths_filter_count_and_fail_quietly() {
        let result = serde_json::json!({"p": [{"k": "a", "s": {"x": 1.0}}, {"k": "b", "s": {"x": 2.0}}]});
        let found = ["p/k=b/0/s/x", "p/s.x=1/count", "p/last/s/x", "p/k=c/0/s/x", "p/0", "q"];
        assert_eq!(found.map(|path| select(&result, path)), [Some(2.0), Some(1.0), Some(2.0), None, None, None]);
    }
}

//! Paging through a GraphQL connection.

use serde_json::Value;

use crate::json::Fields;
use crate::{Cursor, Next, Outcome};

/// The nodes of the connection at `pointer`, which is listed by time of update, and what follows them.
pub(crate) fn connection(mut reply: Value, pointer: &str) -> Outcome<(Vec<Value>, Next)> {
    let nodes = reply.take_list(&format!("{pointer}/nodes"))?;
    let has_more = reply.pointer(&format!("{pointer}/pageInfo/hasNextPage")).and_then(Value::as_bool);
    let next = match (has_more, reply.text(&format!("{pointer}/pageInfo/endCursor"))) {
        (Some(false), _) => Next::Done(Cursor::NewestUpdate),
        (Some(true), Some(cursor)) => Next::Page(cursor.into()),
        _ => Next::Incomplete("the provider did not say where its next page starts".into()),
    };
    Ok((nodes, next))
}

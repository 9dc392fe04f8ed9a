//! What the browser shows.

use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use html_escape::{encode_double_quoted_attribute, encode_text};

pub fn consent<'a>(permissions: impl Iterator<Item = &'a str>, fields: &[(&str, &String)]) -> Response {
    let permissions: Vec<String> = permissions.map(|meaning| format!("<li>{}</li>", encode_text(meaning))).collect();
    let hidden = |(name, value): &(&str, &String)| {
        format!(r#"<input type="hidden" name="{name}" value="{}">"#, encode_double_quoted_attribute(value))
    };
    let fields: Vec<String> = fields.iter().map(hidden).collect();
    let content = format!(
        r#"<h1>Connect Lanyard to the sandbox?</h1>
<p>A real provider would ask you to sign in here. Lanyard would like to:</p>
<ul>{}</ul>
<form method="post" action="/authorize">{}
<button name="decision" value="deny">Deny</button>
<button name="decision" value="allow" class="primary" autofocus>Allow</button>
</form>"#,
        permissions.concat(),
        fields.concat()
    );
    page(StatusCode::OK, &content)
}

pub fn refusal(reason: &str) -> Response {
    let content =
        format!("<h1>This sign-in cannot go on</h1><p>{} Start it again from Lanyard.</p>", encode_text(reason));
    page(StatusCode::BAD_REQUEST, &content)
}

fn page(status: StatusCode, content: &str) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (status, headers, Html(include_str!("page.html").replace("<!-- content -->", content))).into_response()
}

//! From a server's name to a connection that is encrypted and logged in.

use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::Secret;

use super::connection::{Connection, log};
use super::refusal;
use super::server::{Security, Server};
use super::wire::{Wire, quoted};
use crate::connectors::prelude::*;
use crate::net::socket::{self, Socket};

const ID: &str = concat!(r#"ID ("name" "Lanyard" "version" ""#, env!("CARGO_PKG_VERSION"), r#"")"#);

/// A token that is refused gets one replacement and one more try. A password does not.
pub(super) async fn log_in(api: &Api<'_>) -> Outcome<Connection> {
    let (server, secret) = (Server::of(api.session)?, api.tokens.current().await?);
    match log_in_with(api, &server, &secret).await {
        Err(fault)
            if (fault.kind == FaultKind::Unauthorized || fault.is_unexplained) && !api.session.has_password() =>
        {
            log_in_with(api, &server, &api.tokens.replace(&secret).await?).await
        }
        outcome => outcome,
    }
}

async fn log_in_with(api: &Api<'_>, server: &Server, secret: &Secret) -> Outcome<Connection> {
    let started = Instant::now();
    let mut connection =
        open(api, server).await.inspect_err(|fault| log(api, server, "CONNECT", started, Err(fault.to_string())))?;
    learn_capabilities(api, &mut connection).await?;
    let (lines, is_password) = login_command(api, &connection, secret)?;
    let escaped = Secret::new(quoted(secret.expose()));
    connection.secrets = lines.get(1).into_iter().chain([&escaped, secret]).cloned().collect();
    // They change with the login.
    connection.capabilities.clear();
    let lines: Vec<&str> = lines.iter().map(Secret::expose).collect();
    match connection.run(api, &lines, &mut |_| ()).await {
        Ok(Ok(())) => {}
        Ok(Err(words)) => return Err(refusal::of_login(&server.host, &words, is_password)),
        // A broken connection would be tried again at once, and with it a wrong password.
        Err(fault) => {
            let farewell =
                connection.take_farewell().map(|words| refusal::of_farewell(&server.host, &words, is_password));
            return Err(farewell.unwrap_or_else(|| ProviderError::no_answer(fault.message)));
        }
    }
    learn_capabilities(api, &mut connection).await?;
    if connection.offers("ID") {
        // NetEase opens no folder without it. Nothing else depends on the answer.
        let _ = connection.run(api, &[ID], &mut |_| ()).await?;
    }
    Ok(connection)
}

async fn learn_capabilities(api: &Api<'_>, connection: &mut Connection) -> Outcome<()> {
    if connection.capabilities.is_empty() {
        let verdict = connection.run(api, &["CAPABILITY"], &mut |_| ()).await?;
        verdict.map_err(|words| refusal::of_greeting(&connection.server.host, &words))?;
    }
    Ok(())
}

/// Connects, in the safest way that the server has.
async fn open(api: &Api<'_>, server: &Server) -> Outcome<Connection> {
    let unprotected = || {
        ProviderError::setup(format!(
            "{server} offers no encryption that fits, so nothing was sent. Check the port; most servers use 993."
        ))
    };
    if server.may_speak_tls_at_once() {
        match secure(api, server, socket::connect(&server.host, server.port).await?).await? {
            Some(socket) => return greeted(api, server, socket, Security::Tls).await,
            None if server.security.is_some() => return Err(unprotected()),
            None => {}
        }
    }
    let mut plain = greeted(api, server, socket::connect(&server.host, server.port).await?, Security::Plain).await?;
    if server.security == Some(Security::Plain) {
        return Ok(plain);
    }
    learn_capabilities(api, &mut plain).await?;
    if !plain.offers("STARTTLS") {
        return Some(plain).filter(|_| server.is_loopback && server.security.is_none()).ok_or_else(unprotected);
    }
    plain.run(api, &["STARTTLS"], &mut |_| ()).await?.map_err(|_| unprotected())?;
    let socket = secure(api, server, plain.wire.into_socket()).await?.ok_or_else(unprotected)?;
    Ok(Connection::new(Wire::new(socket, api.session.timeout), server.clone(), Security::StartTls))
}

async fn secure(api: &Api<'_>, server: &Server, socket: Socket) -> Outcome<Option<Socket>> {
    socket::secure(socket, &server.host, &api.session.http.network(), &api.session.provider.trust).await
}

async fn greeted(api: &Api<'_>, server: &Server, socket: Socket, security: Security) -> Outcome<Connection> {
    let mut connection = Connection::new(Wire::new(socket, api.session.timeout), server.clone(), security);
    let greeting = connection.wire.read().await.map_err(|error| connection.broken(&error))?;
    match (greeting.after("* OK"), greeting.after("* ")) {
        (Some(words), _) => connection.note_capabilities(&words),
        (None, Some(words)) => return Err(refusal::of_greeting(&server.host, &connection.quote(&words))),
        (None, None) => {
            let message = format!("{server} is not an IMAP server. Check its name and port; most servers use 993.");
            return Err(ProviderError::setup(message));
        }
    }
    Ok(connection)
}

/// Its lines, and whether it sends the secret as a password.
fn login_command(api: &Api<'_>, connection: &Connection, secret: &Secret) -> Outcome<(Vec<Secret>, bool)> {
    let (user, secret, Server { host, port, .. }) = (api.session.value("user")?, secret.expose(), &connection.server);
    let sasl = |mechanism: &str, response: String, after_refusal: &str| {
        let response = BASE64_STANDARD.encode(Secret::new(response).expose());
        [format!("AUTHENTICATE {mechanism}"), response, after_refusal.into()].map(Secret::new).to_vec()
    };
    let has_password = api.session.has_password();
    if has_password && connection.offers("AUTH=PLAIN") {
        Ok((sasl("PLAIN", format!("\0{user}\0{secret}"), "*"), true))
    } else if has_password && !connection.offers("LOGINDISABLED") {
        Ok((plain_login(&user, secret), true))
    } else if connection.offers("AUTH=OAUTHBEARER") {
        let name = user.replace('=', "=3D").replace(',', "=2C");
        let response = format!("n,a={name},\x01host={host}\x01port={port}\x01auth=Bearer {secret}\x01\x01");
        Ok((sasl("OAUTHBEARER", response, "AQ=="), false))
    } else if connection.offers("AUTH=XOAUTH2") {
        Ok((sasl("XOAUTH2", format!("user={user}\x01auth=Bearer {secret}\x01\x01"), ""), false))
    } else {
        let way = if has_password { "a password" } else { "a browser sign-in" };
        Err(ProviderError::setup(format!("{host} does not take {way} here. Ask its administrator how to connect.")))
    }
}

/// What is not ASCII goes as a literal, on a line of its own.
fn plain_login(user: &str, password: &str) -> Vec<Secret> {
    let mut lines = vec![String::from("LOGIN")];
    for text in [user, password] {
        let last = lines.len() - 1;
        if text.is_ascii() {
            lines[last] += &format!(" {}", quoted(text));
        } else {
            lines[last] += &format!(" {{{}}}", text.len());
            lines.push(text.into());
        }
    }
    lines.into_iter().map(Secret::new).collect()
}

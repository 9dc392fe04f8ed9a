fn main() -> std::process::ExitCode {
    lanyard_daemon::main()
}

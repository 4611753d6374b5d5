#!/usr/bin/perl
# Stands in for the program that $STAND_IN names. It dies unless it has what the real one needs, and then listens where that does.
use strict;
use warnings;
use IO::Socket::INET;
use IO::Socket::UNIX;

$SIG{TERM} = sub { exit 0 };
$SIG{PIPE} = 'IGNORE';

sub need { $ENV{$_[0]} || die "$_[0] is not set\n" }
sub slurp { open my $file, '<', shift or die $!; local $/; <$file> }

sub volumes {
    for my $path (@_) { slurp('/proc/mounts') =~ / \Q$path\E / && -w $path or die "$path is no writable volume\n" }
}

sub postgresql {
    my ($folder, $port, $user, $database) = @_;
    my $socket = IO::Socket::UNIX->new(Peer => "$folder/.s.PGSQL.$port") or die "PostgreSQL: $!\n";
    my $startup = pack('nn', 3, 0) . "user\0$user\0database\0$database\0\0";
    print $socket pack('N', 4 + length $startup), $startup;
    while (read $socket, my $head, 5) {
        my ($type, $length) = unpack 'aN', $head;
        read $socket, my $body, $length - 4;
        die 'PostgreSQL: ', $body =~ /\0M([^\0]*)/, "\n" if $type eq 'E';
        return if $type eq 'Z';
    }
    die "PostgreSQL hung up\n";
}

sub valkey {
    my ($path, $password) = shift =~ m{://(/.*)\?db=\d+&password=([^&]*)$} or die "no socket URL\n";
    $password =~ s/%(..)/chr hex $1/ge;
    my $socket = IO::Socket::UNIX->new(Peer => $path) or die "Valkey: $!\n";
    print $socket "*2\r\n\$4\r\nAUTH\r\n\$", length $password, "\r\n$password\r\n";
    <$socket> =~ /^\+OK/ or die "Valkey refuses the password\n";
}

sub listen_on { IO::Socket::INET->new(LocalPort => $_[0], Listen => 16, ReuseAddr => 1) or die "port $_[0]: $!\n" }

# $answer gives a status, a body and more headers. What it dies of is a 500.
sub serve {
    my ($port, $answer) = @_;
    my $server = listen_on($port);
    while (my $client = $server->accept) {
        my $request = '';
        while (<$client>) { last if /^\r?$/; $request .= s/\r//r }
        next unless $request;
        my ($status, $body, @headers) = eval { $answer->($request, $request =~ /^\w+ ([^ ?]*)/) };
        print $client join("\r\n", 'HTTP/1.0 ' . ($status // 500) . ' -', @headers, '', $body // $@);
    }
}

my %programs = (
    # Any app of the role `service`. /as/USER/DATABASE tries another's database.
    app => sub {
        serve $ENV{PORT} // $ENV{WHOAMI_PORT_NUMBER}, sub {
            my ($request, $path) = @_;
            my @own = ($ENV{DATABASE_URL} // '') =~ m{^postgresql://(\w+)@/(\w+)\?host=(/.*)$};
            my @other = $path =~ m{^/as/(\w+)/(\w+)};
            postgresql($own[2], 5432, @other ? @other : @own[0, 1]) if @own;
            valkey($ENV{VALKEY_URL}) if $ENV{VALKEY_URL};
            200, $request;
        };
    },
    # The cookie `session=USER:GROUPS` counts as signed in.
    authentik => sub {
        length(need 'AUTHENTIK_SECRET_KEY') >= 50 or die "the secret key is short\n";
        volumes qw(/data /certs /templates);
        my ($http, @others) = map { ($ENV{"AUTHENTIK_LISTEN__$_->[0]"} // ":$_->[1]") =~ /(\d+)$/ } [HTTP => 9000], [HTTPS => 9443], [METRICS => 9300];
        $ARGV[0] =~ /^(server|worker)$/ or die "no such command\n";
        my @held = map { listen_on($_) } @others;
        serve $http, sub {
            my ($request, $path) = @_;
            postgresql(map { need "AUTHENTIK_POSTGRESQL__$_" } qw(HOST PORT USER NAME));
            return 200, '' if $path eq '/-/health/ready/' || $path eq '/outpost.goauthentik.io/callback';
            return 404, '' if $path ne '/outpost.goauthentik.io/auth/caddy';
            my ($user, $groups) = $request =~ /^Cookie: session=(\w+):(.*)$/m or return 302, '', 'Location: http://auth.example/sign-in';
            200, '', "X-authentik-username: $user", "X-authentik-groups: $groups", "X-authentik-email: $user\@mail.example", "X-authentik-name: $user";
        };
    },
    gitea => sub {
        volumes qw(/var/lib/gitea /etc/gitea);
        need "GITEA__$_" for qw(security__SECRET_KEY security__INSTALL_LOCK server__ROOT_URL);
        $< != 0 or die "Gitea does not run as root\n";
        my $ssh = listen_on(need 'GITEA__server__SSH_LISTEN_PORT');
        unless (fork) { while (my $client = $ssh->accept) { print $client "SSH-2.0-stand-in\r\n" } }
        serve 3000, sub {
            postgresql(split(':', need 'GITEA__database__HOST'), map { need "GITEA__database__$_" } qw(USER NAME));
            valkey(need 'GITEA__cache__HOST');
            $_[1] eq '/api/healthz' ? 200 : 404, '';
        };
    },
    paperless => sub {
        volumes map { "/usr/src/paperless/$_" } qw(data media consume export);
        need "PAPERLESS_$_" for qw(SECRET_KEY ADMIN_USER ADMIN_PASSWORD TIKA_ENABLED);
        serve 8000, sub {
            for (qw(REDIS TIKA_ENDPOINT TIKA_GOTENBERG_ENDPOINT)) { IO::Socket::INET->new(need("PAPERLESS_$_") =~ s{.*//}{}r) or die "$_: $!\n" }
            $_[1] eq '/accounts/login/' ? 200 : 404, '';
        };
    },
    redis     => sub { volumes '/data'; serve 6379, sub { 200, '' } },
    tika      => sub { serve 9998, sub { 200, '' } },
    gotenberg => sub { $ARGV[0] eq 'gotenberg' or die "no such program\n"; serve 3000, sub { 200, '' } },
);
$programs{$ENV{STAND_IN}}->();

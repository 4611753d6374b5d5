# Answers every HTTP request with the result of one query to PostgreSQL and one to Valkey, each over
# its Unix socket. It needs only perl-base, which every Debian image has, so it speaks both protocols itself.
use strict;
use warnings;
use IO::Socket::INET;
use IO::Socket::UNIX;

sub dial { IO::Socket::UNIX->new(Peer => $_[0]) or die "cannot connect to $_[0]: $!\n" }

sub take {
    my ($socket, $count) = @_;
    (read($socket, my $data, $count) // -1) == $count or die "the server hung up\n";
    return $data;
}

# Reads PostgreSQL's messages until it is ready for a query, and gives the last value among them.
sub until_ready {
    my ($socket, $value) = @_;
    while (1) {
        my ($type, $length) = unpack 'aN', take($socket, 5);
        my $body = take($socket, $length - 4);
        die(($body =~ /\0M([^\0]*)/)[0] . "\n") if $type eq 'E';
        die "the server wants a password\n" if $type eq 'R' && unpack 'N', $body;
        $value = unpack 'x2 N/a', $body if $type eq 'D';
        return $value if $type eq 'Z';
    }
}

# The user, the path and each parameter of a socket's URL.
sub parts {
    my ($user, $path, $query) = shift =~ m{://(?:(.*?)@)?(/.*?)\?(.*)};
    return map { s/%(..)/chr hex $1/ger } user => $user // '', path => $path, map { split /=/, $_, 2 } split /&/, $query;
}

sub postgresql {
    my %url     = (port => 5432, parts($ENV{DATABASE_URL}));
    my $socket  = dial("$url{host}/.s.PGSQL.$url{port}");
    my $startup = pack('nn', 3, 0) . "user\0$url{user}\0database\0" . substr($url{path}, 1) . "\0\0";
    print $socket pack('N', 4 + length $startup), $startup;
    until_ready($socket);
    my $query = "SELECT format('%s in the database %s, on version %s', user, current_database(), current_setting('server_version'))\0";
    print $socket 'Q', pack('N', 4 + length $query), $query;
    my $value = until_ready($socket);
    print $socket 'X', pack('N', 4);
    return $value;
}

sub valkey {
    my %url    = parts($ENV{VALKEY_URL});
    my $socket = dial($url{path});
    my $reply;
    for my $command (['AUTH', $url{password}], ['SELECT', $url{db}], ['INCR', 'example:visits']) {
        print $socket '*' . @$command . "\r\n", map { '$' . length() . "\r\n$_\r\n" } @$command;
        $reply = <$socket> // die "the server hung up\n";
        die "$1\n" if $reply =~ /^-([^\r]*)/;
    }
    return 'visit number ' . ($reply =~ /(\d+)/)[0];
}

sub answer {
    my ($status, $body) = ('200 OK', "$ENV{GREETING}\n");
    for ([postgresql => \&postgresql], [valkey => \&valkey]) {
        my ($name, $ask) = @$_;
        my $result = eval { $ask->() . "\n" };
        $status = '503 Service Unavailable' unless defined $result;
        $body .= "$name: " . ($result // $@);
    }
    return "HTTP/1.0 $status\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n$body";
}

$SIG{CHLD} = 'IGNORE';
$SIG{TERM} = sub { exit 0 };
my $server = IO::Socket::INET->new(LocalPort => 8080, Listen => 16, ReuseAddr => 1) or die "cannot listen: $!\n";
while (1) {
    my $client = $server->accept or next;
    next if fork // next;
    alarm 10;
    while (<$client>) { last if /^\r?$/ }
    print $client answer();
    exit 0;
}

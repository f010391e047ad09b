# Stands on PATH as `xcrun` or `idb_companion`, and carries out the steps that the Mac sends: see invocation.ts.
# A daemon runs it a dozen times before its first answer, and Perl starts in a tenth of the time that Node does.
use strict;
use Socket qw(AF_UNIX SOCK_STREAM pack_sockaddr_un);

my ($macSocket, $program, @args) = @ARGV;
my ($mac, $readsStdin);
my ($status, $unread) = (70, "");

sub quote { '"' . ($_[0] =~ s/(["\\\x00-\x1f])/sprintf("\\u%04x", ord $1)/ger) . '"' }
sub post { print $mac "{$_[0]}\n" }

sub handOver {
  my ($cwd, $count, @words) = split /\0/, $_[0], -1;
  my @command = splice @words, 0, $count;
  my $child = fork // die "$program: $!\n";
  if (!$child) {
    chdir $cwd if length $cwd;
    %ENV = @words;
    exec { $command[0] } @command or die "$program: $!\n";
  }
  $SIG{$_} = sub { kill $_[0], $child } for qw(INT TERM HUP);
  waitpid $child, 0;
  exit($? & 127 ? 128 + ($? & 127) : $? >> 8);
}

my %steps = (
  stdout => sub { print STDOUT $_[0] },
  stderr => sub { print STDERR $_[0] },
  trap => sub { $SIG{ substr $_[0], 3 } = sub { post qq("signal":"SIG$_[0]") } },
  exit => sub { $status = $_[0] },
  readStdin => sub { $readsStdin = 1 },
  handOver => \&handOver,
);

socket $mac, AF_UNIX, SOCK_STREAM, 0;
connect $mac, pack_sockaddr_un($macSocket) or warn("$program: $!\n"), exit $status;
for ($mac, \*STDOUT) { select $_; $| = 1 }
post sprintf '"program":%s,"args":[%s],"env":{%s},"pid":%d,"onTerminal":%s', quote($program),
  join(",", map { quote $_ } @args), join(",", map { quote($_) . ":" . quote($ENV{$_}) } keys %ENV),
  $$, -t STDOUT ? "true" : "false";

while (1) {
  my $ready = "";
  vec($ready, fileno $mac, 1) = 1;
  vec($ready, 0, 1) = 1 if $readsStdin;
  # With a timeout, since a signal that comes just before the wait is handled only after it.
  next if select($ready, undef, undef, 0.5) < 1;
  if (vec $ready, 0, 1) {
    $readsStdin = sysread STDIN, my $chunk, 65536;
    post $readsStdin ? '"stdin":"' . unpack("H*", $chunk) . '"' : '"stdinEnd":true';
  }
  next unless vec $ready, fileno $mac, 1;
  sysread $mac, $unread, 1 << 20, length $unread or exit $status;
  for (split /\n/, substr $unread, 0, rindex($unread, "\n") + 1, "") {
    my ($step, $data) = split / /;
    $steps{$step}->(pack "H*", $data);
  }
}

// Package deploytest checks the files in deploy without a container engine. Its
// tests have the build tag deploy, and `make test-deploy` installs their tools.
//
// They build the binary with the Dockerfile's own steps, and start it with the
// arguments, environment and files that Compose or the chart would give a
// container. Only paths and addresses are changed: to folders of the test's, and
// to loopback. What an engine or a kubelet does itself, such as users,
// capabilities and the ownership of volumes, is not exercised.
package deploytest

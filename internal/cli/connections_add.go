package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/secrets"
)

// connectionFields each have a flag, for a connection that is given in parts.
var connectionFields = []string{"host", "login", "password", "schema", "port"}

func (v vault) addConnectionCommand() *cobra.Command {
	var teamName, description string
	command := &cobra.Command{
		Use: "add ID", Short: "Store a new connection, encrypted",
		Example: `plenum connections add warehouse --conn-uri postgres://etl:secret@db:5432/sales --team-name team_a
plenum connections add lake --conn-json '{"conn_type": "aws", "extra": {"region_name": "eu-west-1"}}'`,
		RunE: func(command *cobra.Command, args []string) error {
			conn, err := connectionFromFlags(command)
			if err != nil {
				return err
			}
			return v.change(command.Context(), post("/"+v.plural, api.NewSecret{Key: args[0], SecretValue: api.SecretValue{
				Value: conn.Value(), Team: events.Team(teamName), Description: cmp.Or(description, conn.Description),
			}}))
		},
	}
	flags := command.Flags()
	flags.Var(nonEmpty(new(string)), "conn-uri", "the connection as a `URI`")
	flags.Var(nonEmpty(new(string)), "conn-json", "or as Airflow's `JSON`")
	flags.Var(nonEmpty(new(string)), "conn-type", "or its `TYPE`, with the flags for its other fields")
	for _, field := range connectionFields {
		flags.String("conn-"+field, "", "its `"+strings.ToUpper(field)+"`")
	}
	flags.String("conn-extra", "", "its extra, a `JSON` object")
	flags.StringVar(&description, "conn-description", "", "`TEXT` that says what it is for")
	v.teamFlag(command, &teamName, ownerHelp)
	exactlyOne(command, "conn-uri", "conn-json", "conn-type")
	return command
}

func connectionFromFlags(command *cobra.Command) (secrets.Conn, error) {
	given := func(name string) string { return command.Flag("conn-" + name).Value.String() }
	text := cmp.Or(given("uri"), given("json"))
	if isJSON := strings.HasPrefix(strings.TrimSpace(text), "{"); isJSON != (given("json") != "") {
		return secrets.Conn{}, usage("--conn-uri takes a URI, and --conn-json a JSON object")
	}
	if given("json") != "" && given("extra") != "" {
		return secrets.Conn{}, usage("put the extra inside --conn-json")
	}

	parts := map[string]string{"conn_type": given("type")}
	for _, field := range connectionFields {
		switch value := given(field); {
		case value == "":
		case text != "":
			return secrets.Conn{}, usage("--conn-%s goes with --conn-type, not with a URI or JSON", field)
		case !utf8.ValidString(value):
			return secrets.Conn{}, errors.New("the connection is not valid UTF-8")
		default:
			parts[field] = value
		}
	}
	if text == "" {
		encoded, _ := json.Marshal(parts) // Strings always can be.
		text = string(encoded)
	}
	conn, err := secrets.ParseConn(text)
	if extra := given("extra"); extra != "" {
		conn.Extra = &extra
	}
	return conn, err
}

package console

var pages = []page{
	{path: "/{$}", section: "overview", template: "overview", load: func(*visit) any { return nil }},
}

// The page of a report: the same views, drawn from the data inside the file.

import { byId } from "./dom.js";
import { Page } from "./page.js";
import { Stored } from "./stored.js";

new Page(new Stored(JSON.parse(byId("stored").textContent))).refresh();

// The form that asks for the token. It is shown with one in its address only if that one was wrong.

import { byId } from "./dom.js";
import { forgetToken } from "./request.js";

byId("wrong-token").hidden = !new URLSearchParams(location.search).has("token");
forgetToken();

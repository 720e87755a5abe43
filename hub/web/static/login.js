import { byId, say } from "./dom.js";
import { send } from "./hub.js";

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  say("problem", "");
  try {
    await send("/login", { name: byId("user").value, password: byId("password").value });
  } catch (error) {
    say("problem", error.message);
    byId("password").select();
    return;
  }
  const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  location.replace(next.origin === location.origin ? next : "/");
};

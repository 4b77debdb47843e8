const routes = document.getElementById("routes");

// Swagger UI repeats the page's heading, and puts a link inside each route's button.
const simpler = ({ React }) => ({
  components: {
    InfoContainer: () => null,
    DeepLink: ({ text }) => React.createElement("span", null, text),
  },
});

// What its markup lacks for screen readers and keyboards.
const attributes = {
  ".opblock-tag, .modal-ux-header h3": { role: "heading", "aria-level": "2" },
  ".opblock-body h4, .modal-ux-content h4": { role: "heading", "aria-level": "3" },
  ".opblock-body h5": { role: "heading", "aria-level": "4" },
  ".responses-table": { role: "table" },
  ".close-modal": { "aria-label": "Close" },
  ".copy-to-clipboard button": { "aria-label": "Copy" },
  ".body-param__text": { "aria-label": "Request body" },
  "pre, .table-container, .responses-inner": { tabindex: "0" },
};

function mendMarkup() {
  for (const [selector, values] of Object.entries(attributes)) {
    for (const element of routes.querySelectorAll(selector)) {
      for (const [name, value] of Object.entries(values)) element.setAttribute(name, value);
    }
  }
  for (const field of routes.querySelectorAll("[data-param-name] :is(input, select)")) {
    field.setAttribute("aria-label", field.closest("[data-param-name]").dataset.paramName);
  }
}

new MutationObserver(mendMarkup).observe(routes, { childList: true, subtree: true });
SwaggerUIBundle({
  domNode: routes,
  url: routes.dataset.document,
  plugins: [simpler],
  deepLinking: true,
  defaultModelsExpandDepth: -1,
  syntaxHighlight: false,
  validatorUrl: null,
});
